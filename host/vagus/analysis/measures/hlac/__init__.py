"""Higher-order local autocorrelation (HLAC) of the APG's time-frequency image."""
