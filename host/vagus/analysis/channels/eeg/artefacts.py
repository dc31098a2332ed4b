"""Tells which channels hold a second of plain EEG. No rule depends on the unit."""

import numpy as np
from numpy.typing import NDArray

from vagus.arrays import Floats

HISTORY_S = 60
BLINK = 3.5  # The largest slow swing, over its usual size.
MUSCLE = 5.0  # Power above 30 Hz, over its usual size.
FADED = 0.02  # All power, over its usual size.
NOISE = 0.5  # Density above 30 Hz over that from 4 to 13 Hz. It is 1 in white noise, and far less in EEG.
NOISE_S = 3
MAX_POWER_RATIO = 100.0  # A channel's usual power against the median channel's, either way.


class ArtefactDetector:
    """The test for blinks, muscle and noise, against each channel's own last minute."""

    def __init__(self, channels: int) -> None:
        self._history = np.full((HISTORY_S, 4, channels), np.nan)
        self._seconds = 0

    def clean(self, block: Floats, spectra: Floats, sound: NDArray[np.bool_]) -> NDArray[np.bool_]:
        """`spectra` has a column for each Hz. `sound` says which channels have samples worth looking at."""
        slow = np.abs(block.reshape(len(block), -1, 5).mean(axis=2)).max(axis=1)
        fast, total = spectra[:, 30:45].mean(axis=1), spectra.sum(axis=1)
        now = np.array([slow, fast, total, spectra[:, 4:13].mean(axis=1)])
        self._history[self._seconds % HISTORY_S] = np.where(sound, now, np.nan)
        self._seconds += 1
        usual_slow, usual_fast, usual_total, _ = _median(self._history)
        recent = np.nansum(self._history[np.arange(self._seconds - NOISE_S, self._seconds) % HISTORY_S], axis=0)
        clean: NDArray[np.bool_] = sound & (slow < BLINK * usual_slow) & (fast < MUSCLE * usual_fast)
        clean &= (total > FADED * usual_total) & (recent[1] < NOISE * recent[3])
        if clean.sum() >= 3:
            typical = np.median(usual_total[clean])
            clean &= (usual_total < MAX_POWER_RATIO * typical) & (usual_total > typical / MAX_POWER_RATIO)
        return clean


def _median(values: Floats) -> Floats:
    """Along the first axis, of what is not NaN. numpy's own is slow, and warns where nothing is."""
    middle = np.isfinite(values).sum(axis=0, keepdims=True) // 2
    return np.asarray(np.take_along_axis(np.sort(values, axis=0), middle, axis=0)[0])
