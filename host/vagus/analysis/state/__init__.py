"""Stage 7. The probability of stress, and the state."""
