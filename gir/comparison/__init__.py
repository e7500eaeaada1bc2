"""Comparing the two simulators: the evidence that decides, and the statistics shown beside it."""
