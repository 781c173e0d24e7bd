"""The published methods under their papers' own protocols, and on patients that they never saw."""
