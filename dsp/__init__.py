"""Samples in, measurements out."""
