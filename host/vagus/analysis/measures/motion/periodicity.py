"""How well a movement repeats itself, as steps and pedal strokes do and gestures do not."""

from collections.abc import Sequence

import numpy as np

from vagus.arrays import Floats

GRID_HZ = 16
WINDOW_S = 12
BAND_HZ = (0.6, 3.6)  # From a slow stride to a sprinter's step. Sway is slower; tremor and a jiggled leg are faster.
CYCLE_S = (0.7, 2.0)  # Two steps, or one turn of the pedals.

_POINTS = 256  # The window, and room for the longest lag.
_HZ = np.fft.rfftfreq(_POINTS, 1 / GRID_HZ)
_BAND = slice(*np.searchsorted(_HZ, BAND_HZ))
_LAGS_S = np.arange(*CYCLE_S, 1 / 64)
# From the band's power to its autocorrelation, made up for the overlap that each lag loses.
_TO_LAGS = np.cos(2 * np.pi * np.outer(_LAGS_S, _HZ[_BAND])) / (1 - _LAGS_S / WINDOW_S)[:, None]


def periodicity(blocks: Sequence[Floats]) -> float:
    """About 0.2 for noise and 1 for a perfect cycle. A block is one second: a row of `GRID_HZ` values an axis."""
    window = np.array(blocks)
    jerk = np.zeros_like(window)  # The slope, so that a slow turn of the wrist counts for little.
    jerk[:, :, 1:] = window[:, :, 1:] - window[:, :, :-1]
    jerk[1:, :, 0] = window[1:, :, 0] - window[:-1, :, -1]
    # Every second weighs the same, or one reach for a bottle would hide the pedalling around it.
    sizes = np.sqrt(np.einsum("sak,sak->s", jerk, jerk))
    jerk /= np.where(sizes > 0, sizes, 1)[:, None, None]
    spectrum = np.fft.rfft(jerk.transpose(1, 0, 2).reshape(window.shape[1], -1), _POINTS)[:, _BAND]
    power = (np.abs(spectrum) ** 2).sum(axis=0)
    # A faster shake leaks a little into the band, and that little repeats perfectly.
    least = 0.05 * len(blocks) * _POINTS / 2
    return float((_TO_LAGS @ power).max() / max(power.sum(), least))
