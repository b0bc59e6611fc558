"""`leadzero solve`."""
