"""Calling the user's functions: the marginal-conditional and successive-conditional simulators."""
