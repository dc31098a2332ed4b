"""EEG: all of a person's electrodes as one filtered block a second."""
