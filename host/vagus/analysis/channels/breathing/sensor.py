"""What one breathing sensor has shown lately: its rate, and the three features for filling gaps."""

from collections import deque
from math import ceil, floor, isnan, nan

import numpy as np

from vagus.analysis.channels.base import BreathPhase, ChannelSecond
from vagus.analysis.channels.breathing.history import STEPS_HZ, BreathHistory
from vagus.arrays import HUGE, Floats

DRIFT_STEPS = 10 * STEPS_HZ  # The time constant of the level that is taken off the waveform.
RATE_S = 30
BREATH_TIMEOUT_S = 20  # With no phase for this long, the signal is not breathing.
STILL_STEPS = 5 * STEPS_HZ  # A waveform that holds one value for this long has stopped.
UNKNOWN = (nan, nan, nan)


class BreathSensor:
    """One breathing sensor's recent phases and waveform."""

    def __init__(self, rate_hz: float) -> None:
        self.score = 0.0  # The running quality.
        self.usable = False
        self.history = BreathHistory()
        self.newest: Floats = np.full((STEPS_HZ, 3), nan)  # The rows of the last second.
        self._rate_hz = rate_hz
        self._phases: deque[BreathPhase] = deque()
        self._latest: BreathPhase | None = None
        self._left: Floats = np.zeros(0)  # Samples since the last step.
        self._level = nan
        self._seen = 0  # Steps that the level rests on.
        self._last_mean = nan
        self._still = 0

    def advance(self, t: int, second: ChannelSecond) -> None:
        """Takes the second that ends at `t`."""
        self.usable = second.quality > 0
        self.score += (second.quality - self.score) / 8
        self._phases.extend(second.breath_phases)
        while self._phases and self._phases[0].t < t - RATE_S:
            self._phases.popleft()
        waiting = second.breath_phases[::-1]
        rows = []
        for step, mean in enumerate(self._means(t, second), (t - 1) * STEPS_HZ):
            while waiting and waiting[-1].known_t <= step / STEPS_HZ:
                self._latest = waiting.pop()
            waveform, latest = self._without_drift(mean), self._latest
            if latest is None or isnan(waveform) or step / STEPS_HZ - latest.known_t > BREATH_TIMEOUT_S:
                rows.append(UNKNOWN)
            else:
                rows.append((waveform, latest.amplitude, latest.duration_s))
        if waiting:
            self._latest = waiting[0]
        self.newest = np.array(rows)
        self.history.add(t, self.newest)

    @property
    def rate_bpm(self) -> float | None:
        """Over the whole breaths that ended in the last 30 s."""
        if not self.usable:
            return None
        breaths_s = []
        later: BreathPhase | None = None
        for phase in reversed(self._phases):
            if later is not None and later.follows:
                breaths_s.append(phase.duration_s + later.duration_s)
                later = None
            else:
                later = phase
        return 60 * len(breaths_s) / sum(breaths_s) if breaths_s else None

    def _means(self, t: int, second: ChannelSecond) -> list[float]:
        """For each step of the second, the mean of the samples since the step before."""
        rate_hz = self._rate_hz
        start, stop = ceil((t - 1) * rate_hz) - len(self._left), ceil(t * rate_hz)
        values = np.full(stop - start, nan)
        values[: len(self._left)] = self._left
        for position, run in second.samples:
            values[position - start : position - start + len(run)] = run
        first = (t - 1) * STEPS_HZ
        ends = [floor(step * rate_hz / STEPS_HZ) + 1 - start for step in range(first, first + STEPS_HZ)]
        starts = [0, *ends[:-1]]
        self._left = values[ends[-1] :]
        sums = np.add.reduceat(np.minimum(np.maximum(values[: ends[-1]], -HUGE), HUGE), starts).tolist()
        return [total / (end - begin) for total, begin, end in zip(sums, starts, ends, strict=True)]

    def _without_drift(self, mean: float) -> float:
        self._still = self._still + 1 if mean == self._last_mean else 0
        self._last_mean = mean
        if isnan(mean) or self._still >= STILL_STEPS:
            self._seen = 0  # The signal may come back at any level.
            return nan
        self._seen = min(self._seen + 1, DRIFT_STEPS)
        self._level = mean if self._seen == 1 else self._level + (mean - self._level) / self._seen
        return mean - self._level
