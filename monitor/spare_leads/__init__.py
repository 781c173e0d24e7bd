"""Changing to a spare lead when one of the two in use fails."""
