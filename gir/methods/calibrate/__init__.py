"""`gir.calibrate`: the test of a whole program that takes data and returns posterior draws.

The hypothesis is that, given the data, each draw of a fit has the posterior's distribution. Nothing
is assumed of how one fit's draws depend on each other. docs/calibrate.md has the method, and
docs/architecture.md the order in which to read these files.
"""
