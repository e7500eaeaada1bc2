"""Running a sequential test: rounds of batches, on workers, with checkpoints and time limits.

The engine knows no kernel and no fit. A command gives it a design (`design.py`), which says what a
batch is and how its results add up. Read `run.py` first.
"""
