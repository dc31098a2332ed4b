"""Stage 2. One annotated series of beats, from the best heart signal."""
