"""Automatic test functions, fitted on a pilot sample from the joint distribution and then frozen.

The `families` propose quantities, such as a parameter's residual given the data. `normal_scores`
ranks those, the `catalogue` takes their squares, tails and products, and the `scorer` computes all
of these for a batch of draws, each as a score in [0, 1].
"""
