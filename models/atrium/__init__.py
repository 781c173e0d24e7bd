"""What the atria do."""
