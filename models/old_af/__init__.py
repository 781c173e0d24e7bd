"""What only an AF model of format 3, `default-af.npz`, needs. None of it runs unless a user loads one."""
