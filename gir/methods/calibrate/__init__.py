"""`gir.calibrate`: the test of a whole program that takes data and returns posterior draws.

The hypothesis is that, given the data, each draw of a fit has the posterior's distribution. Nothing
is assumed of how one fit's draws depend on each other. docs/calibrate.md has the method.

| file | job |
| `calibrate.py`, `design.py` | the command, and what the engine runs |
| `fitting.py`, `draws.py` | simulating a data set, calling `fit`, and reading what it returns |
| `first_fits.py`, `setup.py` | what the first fits show, and all that is then fixed |
| `batch.py`, `joint_bet.py`, `rank_bet.py` | scoring one data set, with the two bets |
| `accuracy.py`, `burn_in.py` | the size of an error, and whether it lies in the early draws |
| `findings.py`, `conclusion.py` | the verdict and its words |
"""
