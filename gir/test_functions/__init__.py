"""Automatic test functions, fitted on a pilot sample and then frozen. Each scores in [0, 1].

The `families` propose quantities, `ranks` makes normal scores of them, the `catalogue` takes shapes
and products of those, and the `scorer` does all three for a batch of draws.
"""
