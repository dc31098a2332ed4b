"""One person's breathing, from the best of their signals."""

from collections.abc import Mapping

import numpy as np

from vagus.analysis.beats.annotation import AnnotatedBeat
from vagus.analysis.channels.base import ChannelProcessor, ChannelSecond
from vagus.analysis.channels.breathing.history import KEPT_STEPS, STEPS_HZ, BreathHistory
from vagus.analysis.channels.breathing.processor import BreathProcessor
from vagus.analysis.channels.breathing.sensor import BreathSensor
from vagus.analysis.measures.breathing.derived import DerivedRespiration
from vagus.arrays import Floats

MARGIN = 0.15
BETTER_FOR_S = 10  # A sensor that still works gives way to one that has been better by the margin for this long.


class Breathing:
    def __init__(self) -> None:
        self.rate_bpm: float | None = None
        self._derived = DerivedRespiration()
        self._sensors: dict[ChannelProcessor, BreathSensor] = {}
        self._active: BreathSensor | None = None
        self._bettered_s = 0
        self._history = BreathHistory()
        self._gains: Floats = np.ones(3)  # From the active sensor's features to those already given out.

    def add(self, checked: AnnotatedBeat) -> None:
        """Takes each published beat."""
        self._derived.add(checked)

    def advance(self, t: int, seconds: Mapping[ChannelProcessor, ChannelSecond]) -> None:
        """Takes every track's second that ends at `t`."""
        for track, second in seconds.items():
            if isinstance(track, BreathProcessor):
                if track not in self._sensors:
                    self._sensors[track] = BreathSensor(track.rate_hz)
                self._sensors[track].advance(t, second)
        measured_bpm = None
        if self._sensors:
            active = self._choose(t)
            self._history.add(t, active.newest * self._gains)
            measured_bpm = active.rate_bpm
        self._derived.advance(t, seconds, wanted=measured_bpm is None)
        self.rate_bpm = measured_bpm or self._derived.rate_bpm

    def features(self, steps: range) -> Floats:
        """A row for each step k, at k / 8 s: the waveform, and the amplitude and duration (s) of the latest stroke.

        They are as known at that time, and NaN where not known. After `advance(t)`, steps below 8 t never change.
        """
        return self._history.rows(steps)

    def _choose(self, t: int) -> BreathSensor:
        best = max(self._sensors.values(), key=lambda sensor: (sensor.usable, sensor.score))
        active = self._active or best
        self._bettered_s = self._bettered_s + 1 if best.score > active.score + MARGIN else 0
        if best is not active and best.usable and (not active.usable or self._bettered_s >= BETTER_FOR_S):
            steps = range(t * STEPS_HZ - KEPT_STEPS, t * STEPS_HZ)
            gain = _matching_gain(self._history.rows(steps)[:, 0], best.history.rows(steps)[:, 0])
            active, self._gains, self._bettered_s = best, np.array([gain, abs(gain), 1]), 0
        self._active = active
        return active


def _matching_gain(old: Floats, new: Floats) -> float:
    """What gives a new sensor's waveform the size and the sign of the old one's."""
    sizes = [abs(waveform[np.isfinite(waveform)]) for waveform in (old, new)]
    old_size, new_size = (float(np.median(size)) if len(size) else 0.0 for size in sizes)
    if not (old_size and new_size):
        return 1.0
    return old_size / new_size * (-1 if np.nansum(np.sign(old) * np.sign(new)) < 0 else 1)
