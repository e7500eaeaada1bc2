"""Showing a report: in a terminal, as plots and as a page; and any result as JSON.

Nothing here decides or computes. A result describes itself as a `Report` (`report.py`), and these
printers know only that.
"""
