"""Methods that label a beat."""
