"""One module a file format, and the choice of leads."""
