"""Methods that label a 3 s window."""
