"""The averaged APG of a PPG's recent pulses.

Beats carry their waves only while the PPG leads, and never the curve. So while somebody looks, the core's detector runs
here as well.
"""

from array import array
from collections import deque
from functools import reduce
from itertools import pairwise
from statistics import median

import numpy as np
from numpy.typing import NDArray

from vagus.descriptions import APG_RATIOS, APG_WAVES
from vagus.sinks.dashboard.waveform import WaveformBuffer
from vagus_core.beats import MISSING, RATIO_ONE
from vagus_core.ppg import PpgDetector

WINDOW_S = 20
MIN_PULSES = 5
SPAN_COUNTS = 1 << 14  # What the signal's range is scaled to, for the integer detector.
MAX_COUNTS = 1 << 24
STEP_S = 0.002
# Moving sums, in steps: the two that the core finds the waves through, and two for its band limit.
SMOOTHING = reduce(np.convolve, [np.ones(width) for width in (37, 29, 13, 13)])
STEPS_BEFORE, STEPS_AFTER = 75, 275  # The steps that are shown around a.
MARGIN = len(SMOOTHING) // 2 + 1
OFFSETS_S = np.arange(-STEPS_BEFORE - MARGIN, STEPS_AFTER + MARGIN + 1) * STEP_S


class ApgAverager:
    """The ensemble average of the APG of one PPG channel, with the medians of its waves."""

    def __init__(self, waveform: WaveformBuffer) -> None:
        self.waveform = waveform
        self._detector: PpgDetector | None = None
        self._read = 0  # Of the waveform's samples.
        self._middle = self._span = 0.0
        self._pulses: deque[tuple[float, dict[str, float]]] = deque(maxlen=5 * WINDOW_S)  # The time of a, and waves.
        self._snapshot: dict[str, object] | None = None

    def snapshot(self) -> dict[str, object] | None:
        """Renewed once for each second of signal. `None` with too few clear pulses."""
        if self.waveform.count - self._read >= self.waveform.rate_hz:
            recent = self.waveform.last(round(WINDOW_S * self.waveform.rate_hz))
            self._detect(recent)
            self._read = self.waveform.count
            self._snapshot = self._average(recent)
        return self._snapshot

    def _detect(self, recent: NDArray[np.float64]) -> None:
        known = recent[np.isfinite(recent)]
        span = float(np.ptp(known)) if len(known) else 0.0
        if span < 1e-100:
            self._detector = None
            self._pulses.clear()
            return
        new = self.waveform.count - self._read
        drifted = abs(known[-1] - self._middle) > 100 * self._span
        if not self._detector or new > len(recent) or drifted or not 1 / 30 < span / self._span < 30:
            self._detector, new = PpgDetector(round(self.waveform.rate_hz * 1000)), len(recent)
            self._middle, self._span = float(known[-1]), span
            self._pulses.clear()
        counts = np.clip((recent[-new:] - self._middle) * (SPAN_COUNTS / self._span), -MAX_COUNTS, MAX_COUNTS)
        lost = np.isnan(counts)
        for start, stop in pairwise([0, *(np.flatnonzero(np.diff(lost)) + 1).tolist(), new]):
            if lost[start]:
                self._detector.interrupt()
            else:
                samples = array("i", counts[start:stop].round().astype(int).tolist())
                self._feed(self._detector, samples, self.waveform.count - new + start)

    def _feed(self, detector: PpgDetector, samples: "array[int]", first: int) -> None:
        done = 0
        while done < len(samples):
            done = detector.feed(samples, done, len(samples))
            while (beat := detector.beats.take()) is not None:
                if (waves := beat.waves) and waves.a_us != MISSING:
                    times = {name: getattr(waves, f"{name}_us") for name in APG_WAVES}
                    ratios = {name: getattr(waves, name) for name in APG_RATIOS}
                    found = {name: (us - waves.a_us) / 1000 for name, us in times.items() if us != MISSING}
                    found |= {name: fixed / RATIO_ONE for name, fixed in ratios.items() if fixed != MISSING}
                    a_s = (first + beat.index) / self.waveform.rate_hz + (waves.a_us - beat.age_us) / 1e6
                    self._pulses.append((a_s, found))

    def _average(self, recent: NDArray[np.float64]) -> dict[str, object] | None:
        times = np.arange(self.waveform.count - len(recent), self.waveform.count) / self.waveform.rate_hz
        cut = [(np.interp(a_s + OFFSETS_S, times, recent, np.nan, np.nan), found) for a_s, found in self._pulses]
        whole = [(shape, found) for shape, found in cut if np.isfinite(shape).all()]
        if len(whole) < MIN_PULSES:
            return None
        curve = np.convolve(np.diff(np.mean([shape for shape, _ in whole], axis=0), 2), SMOOTHING, "valid")
        if not curve[STEPS_BEFORE]:
            return None
        series = {name: [found[name] for _, found in whole if name in found] for name in (*APG_WAVES, *APG_RATIOS)}
        medians = {name: round(median(values), 3) for name, values in series.items() if 2 * len(values) >= len(whole)}
        return {
            "pulses": len(whole),
            "start_ms": -STEPS_BEFORE * STEP_S * 1000,
            "step_ms": 2 * STEP_S * 1000,
            "values": (curve[::2] / curve[STEPS_BEFORE]).round(3).tolist(),  # Which also turns it the right way up.
            "waves_ms": {name: medians[name] for name in APG_WAVES if name in medians},
            "ratios": {name: medians.get(name) for name in APG_RATIOS},
        }
