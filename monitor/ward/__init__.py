"""Many beds at once: those on this computer, and those that other computers publish through a broker."""
