"""Text files: any table of numbers, and the exports of particular makers."""
