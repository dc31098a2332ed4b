"""Stage 6. Measures set against the person's rest, which no other stage knows."""
