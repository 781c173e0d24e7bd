"""Scores the monitor on annotated databases."""
