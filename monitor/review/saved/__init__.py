"""Keeps the corrections on the disk, tied to the samples that they were made on."""
