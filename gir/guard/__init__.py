"""Keeping a run and its process safe from the code that it checks. See docs/long-runs.md."""
