"""The user's objects as named arrays, and back. No other code knows their types."""
