"""Showing a result: in a terminal, as JSON, as plots and as a page. Nothing here decides."""
