"""Spectra and coherence of segments of EEG."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from vagus.analysis.channels.eeg.filtering import RATE_HZ

SEGMENT = 512  # 4.096 s
WINDOW = 256  # Bins are 0.488 Hz apart.
HOP = 64
HZ = np.fft.rfftfreq(WINDOW, 1 / RATE_HZ)
_HANN = np.hanning(WINDOW + 1)[:-1]


def spectra(segments: NDArray[np.float64]) -> NDArray[np.complex128]:
    """From (..., electrodes, samples) to (..., bins, electrodes, windows)."""
    windows = sliding_window_view(segments, WINDOW, axis=-1)[..., ::HOP, :]
    return np.moveaxis(np.fft.rfft((windows - windows.mean(-1, keepdims=True)) * _HANN), -1, -3)


def power(spectrum: NDArray[np.complex128]) -> NDArray[np.float64]:
    """(..., bins, electrodes), on an arbitrary scale."""
    return np.asarray((spectrum.real**2 + spectrum.imag**2).sum(-1))


def coherence(spectrum: NDArray[np.complex128]) -> NDArray[np.float64]:
    """|Sxy| / sqrt(Sxx Syy) as (..., bins, electrodes, electrodes). It is 0 with a silent electrode."""
    size = np.sqrt(power(spectrum))[..., None]
    unit = spectrum / np.where(size > 0, size, 1)
    return np.asarray(np.abs(unit @ unit.conj().swapaxes(-1, -2)))
