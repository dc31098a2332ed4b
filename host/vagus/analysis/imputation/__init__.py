"""Stage 3. The NN series with its gaps filled: by a forecast while one lasts, then from both edges."""
