"""Live devices: serial protocols and their emulator."""
