"""Stage 4. Absolute values: HRV, breathing, pulse shape, HLAC features, motion and EEG bands."""
