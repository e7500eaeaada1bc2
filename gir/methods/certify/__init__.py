"""`certify`: each step's density, computed from its code and held to detailed balance."""
