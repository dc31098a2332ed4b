"""The breathing rate with no breathing sensor: the swing that the intervals and the beats' sizes and levels share."""

from collections import deque
from collections.abc import Iterable, Iterator
from functools import cache
from math import sqrt
from operator import sub

import numpy as np
from numpy.typing import NDArray

from vagus.analysis.beats.annotation import AnnotatedBeat, NnInterval
from vagus.analysis.beats.stage import Beats
from vagus.analysis.channels.base import Seconds
from vagus.analysis.measures.breathing.modulation import KEPT_S, BeatModulation
from vagus.arrays import Floats
from vagus.chunks import Channel

EVERY_S = 5
WINDOW_S = 32
GRID_HZ = 4
AGES_S = 1.5 + np.arange(WINDOW_S * GRID_HZ)[::-1] / GRID_HZ  # The last beat or two are not known yet.
MAX_GAP_S = 5
MIN_MODULATION_MS = 0.3
OUTLIER = 4  # In median deviations.

BIN_BPM = 0.5
BPM = np.arange(3, 61.1, BIN_BPM)  # A little beyond 4 to 60, so that a peak at either limit has two sides.
TILT_TO_BPM = 20  # Blood pressure and vessel tone swing more the slower they are, so slower rates count for less.
MEMORY = 0.6  # The weight of the last spectrum.
PEAK_BINS = 4  # To each side.

# The share of the power that the peak must hold is the first, plus the second over the root of the number of series.
MIN_PEAK_SHARE = (0.24, 0.23)


class DerivedRespiration:
    """ECG- and PPG-derived respiration, fused with respiratory sinus arrhythmia in one spectrum."""

    def __init__(self, channels: Iterable[Channel]) -> None:
        self._rate_bpm: float | None = None
        self._intervals: deque[NnInterval] = deque()
        self._odd: deque[float] = deque(maxlen=64)  # The times of marked beats, whose shape is not breathing's work.
        self._modulations = {
            each: BeatModulation(each.kind, each.rate_hz or 0) for each in channels if each.kind in ("ecg", "ppg")
        }
        self._spectrum: Floats | None = None

    def advance(self, t: int, seconds: Seconds, beats: Beats, *, wanted: bool) -> float | None:
        """The breathing rate. Unless `wanted`, it only keeps the signals for later."""
        self._add(beats.annotated)
        for channel, modulation in self._modulations.items():
            modulation.advance(t, seconds[channel])
        while self._intervals and self._intervals[0].t < t - KEPT_S:
            self._intervals.popleft()
        if not wanted:
            self._rate_bpm = self._spectrum = None
        elif t % EVERY_S == 0:
            self._rate_bpm = self._estimate(t)
        return self._rate_bpm

    def _add(self, beats: Iterable[AnnotatedBeat]) -> None:
        for annotated in beats:
            if annotated.mark:
                self._odd.append(annotated.beat.t)
            if annotated.interval and annotated.nn:
                self._intervals.append(annotated.interval)

    def _series(self, t: int) -> Iterator[tuple[Floats, list[Floats], float]]:
        """Times, the values at them, and the least swing that counts."""
        intervals = [each for each in self._intervals if each.t <= t]
        yield np.array([each.t for each in intervals]), [np.array([each.ms for each in intervals])], MIN_MODULATION_MS
        odd = set(self._odd)
        for modulation in self._modulations.values():
            yield modulation.measure(odd)

    def _estimate(self, t: int) -> float | None:
        earlier, self._spectrum = self._spectrum, None
        grid = t - AGES_S
        rows, floors, heart_bpm = [], [], 0.0
        for times, series, faintest in self._series(t):
            if _covers(times, grid):
                rows += [np.interp(grid, times, values) for values in series]
                floors += [faintest] * len(series)
                heart_bpm = max(heart_bpm, 60 * (len(times) - 1) / (times[-1] - times[0]))
        if not rows or not len(shares := _power_shares(np.array(rows), np.array(floors), heart_bpm)):
            return None
        spectrum = shares.sum(axis=0) / len(shares)
        if earlier is None:  # One window alone shows a chance peak too often.
            self._spectrum = spectrum
            return None
        self._spectrum = MEMORY * earlier + (1 - MEMORY) * spectrum
        return _peak_bpm(self._spectrum, MIN_PEAK_SHARE[0] + MIN_PEAK_SHARE[1] / sqrt(len(shares)))


def _covers(times: Floats, grid: Floats) -> bool:
    first, last = float(grid[0]), float(grid[-1])
    edges = [first, *[t for t in times.tolist() if first < t < last], last]
    return bool(max(map(sub, edges[1:], edges)) <= MAX_GAP_S)


def _power_shares(rows: Floats, floors: Floats, heart_bpm: float) -> Floats:
    """For each row that swings more than its floor, the share of its power at each of `BPM`."""
    middle = rows.shape[1] // 2
    rows = rows - np.sort(rows)[:, middle, None]
    spread = np.sort(abs(rows))[:, middle]
    moving = spread > floors
    rows = np.minimum(np.maximum(rows[moving] / spread[moving, None], -OUTLIER), OUTLIER)
    parts = np.square(rows.astype(np.float32) @ _transform(), dtype=np.float64)
    power = parts[:, : len(BPM)] + parts[:, len(BPM) :]
    power[:, heart_bpm / 2 <= BPM] = 0  # Beats sample the breathing, so these are mirror images.
    shares: Floats = power / (power.sum(axis=1, keepdims=True) + 1e-12)
    return shares


@cache
def _transform() -> NDArray[np.float32]:
    """Takes off a cubic trend, tapers, and gives the tilted cosine and then sine parts at each of `BPM`."""
    phases = 2 * np.pi / 60 * np.outer(AGES_S, BPM)
    taper = np.sqrt(np.hanning(len(AGES_S) + 2)[1:-1, None])
    waves = np.hstack([wave(phases) * taper * np.minimum(BPM, TILT_TO_BPM) for wave in (np.cos, np.sin)])
    trends = np.linalg.qr(np.vander(AGES_S - AGES_S.mean(), 4))[0]
    return np.asarray(waves - trends @ (trends.T @ waves), np.float32)  # Reading it is most of the work.


def _peak_bpm(spectrum: Floats, least_share: float) -> float | None:
    peak = int(spectrum.argmax())
    if not 0 < peak < len(BPM) - 1 or spectrum[max(0, peak - PEAK_BINS) : peak + PEAK_BINS + 1].sum() < least_share:
        return None
    below, top, above = spectrum[peak - 1 : peak + 2]
    return float(BPM[peak] + BIN_BPM * (above - below) / (2 * (2 * top - below - above)))
