"""LF and HF power of the normal-to-normal series."""

from collections.abc import Collection
from functools import lru_cache

import numpy as np

from vagus.analysis.beats.annotation import NnInterval
from vagus.analysis.measures.hrv.series import SPECTRUM_S, NnSeries
from vagus.analysis.spline import spline
from vagus.arrays import Floats

RATE_HZ = 4
LF_HZ = (0.04, 0.15)
HF_HZ = (0.15, 0.40)
MIN_SPECTRUM_S = 55
MIN_COVERAGE = 0.8  # Of the time from the first interval to the last.
MIN_MEASURED_SHARE = 0.25  # Of the window, as the taper weighs it.
MAX_SPLINE_SPAN_S = 3.0
POINTS = 1024
MIN_POWER_MS2 = 1e-6  # Less is rounding, and makes no ratio.
EVERY_S = 5

_FREQUENCIES = np.fft.rfftfreq(POINTS, 1 / RATE_HZ)
_LF, _HF = (slice(*np.searchsorted(_FREQUENCIES, band)) for band in (LF_HZ, HF_HZ))
_BANDS = np.zeros((2, len(_FREQUENCIES)))
_BANDS[0, _LF] = _BANDS[1, _HF] = 1


class Meter:
    """LF, HF and their ratio over the last two minutes, renewed every `EVERY_S`."""

    def __init__(self) -> None:
        self._last: dict[str, float | None] = {}

    def measure(self, t: int, series: NnSeries) -> dict[str, float | None]:
        if t % EVERY_S == 0:
            self._last = {}
            if powers := band_powers(series.window(SPECTRUM_S).intervals):
                lf, hf = powers
                self._last = {"lf_ms2": lf, "hf_ms2": hf, "lf_hf": lf / hf if hf > MIN_POWER_MS2 else None}
        return self._last


def band_powers(intervals: Collection[NnInterval], min_span_s: float = MIN_SPECTRUM_S) -> tuple[float, float] | None:
    """LF and HF in ms², from a Hann periodogram of the spline through the NN intervals, less its mean.

    A filled gap keeps the tachogram whole, but has less power than the beats it stands for. So where there is one,
    each band's power is averaged over the measured time alone.
    """
    intervals = [interval for interval in intervals if interval.origin in ("measured", "imputed")]
    times, lengths = np.array([interval.t for interval in intervals]), np.array([interval.ms for interval in intervals])
    if len(times) < 3 or (span_s := times[-1] - times[0]) < min_span_s or lengths.sum() < MIN_COVERAGE * span_s * 1000:
        return None
    grid = times[0] + np.arange(int(span_s * RATE_HZ) + 1) / RATE_HZ
    tachogram = spline(times, lengths, grid, MAX_SPLINE_SPAN_S)
    spectrum = np.fft.rfft((tachogram - tachogram.sum() / len(grid)) * _taper(len(grid)), POINTS)
    origins = [interval.origin for interval in intervals]
    if "imputed" not in origins:
        low, high = spectrum[_LF], spectrum[_HF]
        return float(np.vdot(low, low).real), float(np.vdot(high, high).real)
    measured = np.array([origin != "imputed" for origin in origins])[np.searchsorted(times[:-1], grid)]
    weights = _taper(len(grid)) ** 2
    if (share := weights[measured].sum() / weights.sum()) < MIN_MEASURED_SHARE:
        return None
    waves = np.fft.irfft(spectrum * _BANDS)[:, : len(grid)]
    lf, hf = (waves[:, measured] ** 2).sum(axis=1) * POINTS / 2 / share
    return float(lf), float(hf)


@lru_cache(maxsize=16)
def _taper(length: int) -> Floats:
    """Scaled so that the squares of a band's bins add up to its power."""
    hann = np.hanning(length + 1)[:-1]
    taper: Floats = hann * np.sqrt(2 / (POINTS * (hann @ hann)))
    return taper
