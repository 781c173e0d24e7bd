"""Methods that judge a normal beat for ischemia."""
