"""Heart rate variability, from the NN series."""
