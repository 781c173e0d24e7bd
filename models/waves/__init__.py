"""The bounds of the waves in an averaged beat."""
