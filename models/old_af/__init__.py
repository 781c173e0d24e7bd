"""The AF models in a folder of format 3 or 4. None of this runs unless a user loads such a folder."""
