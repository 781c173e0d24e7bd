"""The window of one bed."""
