"""Automatic test functions, fitted on a pilot sample and then frozen. Each scores in [0, 1]."""
