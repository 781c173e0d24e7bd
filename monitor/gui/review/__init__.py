"""The window that reviews a whole recording, and the pages of its report."""
