"""Stage 1. Chunks in; each channel's detections, quality and samples out, by the second."""
