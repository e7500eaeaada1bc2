"""`certify`: the density of each step, from its code, and its balance with the model."""
