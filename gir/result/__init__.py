"""Frozen results, and the rules that make a verdict."""
