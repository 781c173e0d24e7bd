"""Describes each beat against the patient's own, and labels it."""
