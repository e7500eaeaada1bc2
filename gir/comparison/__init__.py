"""Comparing a sampler's draws with draws from the joint distribution, through their scores.

`evidence.py` has the e-values that decide a verdict, and `controls.py` the positive controls. The
rest are the sums behind them, and the statistics that a report shows beside them.
"""
