"""Compares what the monitor said with a reference: EC57 for beats, and matching for episodes."""
