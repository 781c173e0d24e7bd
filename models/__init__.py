"""Features and classifiers for beats and windows, and their weights."""
