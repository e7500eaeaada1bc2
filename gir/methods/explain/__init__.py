"""Which step of a sweep is wrong, and which order is right."""
