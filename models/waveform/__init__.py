"""The network that reads each lead's waveform, and what is made of its outputs."""
