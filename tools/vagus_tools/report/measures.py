"""HRV over a stretch of any length, from its normal intervals alone.

Unlike the live spectrum, which is one periodogram, this one is Welch's, so that a long stretch also shows VLF.
"""

from dataclasses import dataclass, field
from math import inf, pi

import numpy as np

from vagus.analysis.beats.annotation import NnInterval
from vagus.analysis.measures.hrv.frequency_domain import (
    HF_HZ,
    LF_HZ,
    MAX_SPLINE_SPAN_S,
    MIN_COVERAGE,
    MIN_POWER_MS2,
    MIN_SPECTRUM_S,
    RATE_HZ,
)
from vagus.analysis.measures.hrv.window import NnWindow
from vagus.analysis.spline import spline
from vagus.arrays import Floats

BANDS_HZ = {"vlf": (0.003, LF_HZ[0]), "lf": LF_HZ, "hf": HF_HZ}
SEGMENTS_S = (300, 120, 60)
VLF_FROM_S = 240
POINTS = 2048
FREQUENCIES = np.fft.rfftfreq(POINTS, 1 / RATE_HZ)


@dataclass
class Hrv:
    """The HRV of one stretch. `values` lacks what there is too little signal for."""

    values: dict[str, float] = field(default_factory=dict)
    pairs: Floats = field(default_factory=lambda: np.empty((2, 0)))  # Each interval, and the next.
    density: Floats | None = None  # In ms²/Hz, at `FREQUENCIES`.


def measure(times: Floats, ms: Floats) -> Hrv:
    """`times` are the intervals' ends in seconds, rising. Only neighbours make a pair."""
    window = NnWindow(inf)  # The time domain is that of the live state, over the whole stretch.
    for interval in map(NnInterval, times.tolist(), ms.tolist()):
        window.add(interval)
    hrv = Hrv({"count": len(ms)}, np.array(window.pairs_ms()).reshape(-1, 2).T)
    sdnn, rmssd, sd1, sd2 = window.sdnn_ms, window.rmssd_ms, window.sd1_ms, window.sd2_ms
    if sdnn is None or rmssd is None or sd1 is None or sd2 is None:
        return hrv
    hrv.values |= {
        "mean": ms.mean(),
        "sdnn": sdnn,
        "rmssd": rmssd,
        "pnn50": 100 * np.mean(np.abs(np.diff(hrv.pairs, axis=0)).round(3) > 50),
        "sd1": sd1,
        "sd2": sd2,
        "area": pi * sd1 * sd2,
    }
    if sd1 > 0.001:
        hrv.values["sd2_sd1"] = sd2 / sd1
    if welch := _welch(times, ms):
        hrv.density, segment_s = welch
        hrv.values |= _bands(hrv.density, segment_s)
    return hrv


def _welch(times: Floats, ms: Floats) -> tuple[Floats, float] | None:
    """The mean periodogram, and its segments' length: the longest that leaves most of the stretch usable."""
    span_s, best, best_share = times[-1] - times[0], None, 0.0
    if span_s < MIN_SPECTRUM_S:
        return None
    for length_s in (min(each, span_s) for each in SEGMENTS_S):
        starts = np.linspace(times[0], times[-1] - length_s, 1 + round(2 * (span_s / length_s - 1)))
        found = [each for start in starts if (each := _periodogram(times, ms, start, length_s)) is not None]
        if (share := len(found) / len(starts)) > best_share:
            best, best_share = (np.mean(found, axis=0), length_s), share
        if share >= 2 / 3:
            break
    return best


def _periodogram(times: Floats, ms: Floats, start_s: float, length_s: float) -> Floats | None:
    first, last = np.searchsorted(times, (start_s, start_s + length_s))
    if ms[first:last].sum() < MIN_COVERAGE * length_s * 1000:
        return None
    around = slice(max(first - 1, 0), last + 1)
    times, grid = times[around], start_s + np.arange(int(length_s * RATE_HZ)) / RATE_HZ
    tachogram = spline(times, ms[around], grid, MAX_SPLINE_SPAN_S)
    # A long hole is bridged by a line, which has no power, so it does not count as time.
    seen = np.diff(times)[np.searchsorted(times[1:-1], grid)] <= MAX_SPLINE_SPAN_S
    taper = np.hanning(len(grid) + 1)[:-1]
    if (weight := taper[seen] @ taper[seen]) < taper @ taper / 2:
        return None
    level = tachogram - np.polyval(np.polyfit(grid - start_s, tachogram, 1), grid - start_s)
    density: Floats = 2 * np.abs(np.fft.rfft(level * taper, POINTS)) ** 2 / (RATE_HZ * weight)
    return density


def _bands(density: Floats, segment_s: float) -> dict[str, float]:
    values = {"segment": segment_s}
    for name, edges in BANDS_HZ.items():
        band = slice(*np.searchsorted(FREQUENCIES, edges))
        if name != "vlf" or segment_s >= VLF_FROM_S:
            values[name] = density[band].sum() * RATE_HZ / POINTS
            if values[name] > MIN_POWER_MS2:
                values[f"{name}_peak"] = FREQUENCIES[band][np.argmax(density[band])]
    if "vlf" in values:
        values["total"] = values["vlf"] + values["lf"] + values["hf"]
    if values["hf"] > MIN_POWER_MS2:
        values |= {"lf_hf": values["lf"] / values["hf"], "lf_nu": 100 * values["lf"] / (values["lf"] + values["hf"])}
    return values
