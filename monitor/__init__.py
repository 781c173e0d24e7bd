"""A real-time ECG monitor. Not a certified medical device."""
