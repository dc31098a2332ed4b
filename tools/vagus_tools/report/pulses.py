"""A PPG's pulses as the pipeline saw them. They are in no message while an ECG gives the beats."""

from collections import deque

import numpy as np

from vagus.analysis.channels.base import ChannelSecond
from vagus.arrays import Floats
from vagus.descriptions import APG_RATIOS, APG_WAVES
from vagus_core.apg import DELAY_STEPS, RATE_HZ
from vagus_tools.report.series import Columns, Decimator

BEFORE, AFTER = 20, 75  # Samples of the APG around a.
DELAY_S = DELAY_STEPS / RATE_HZ  # Of the APG. The resampler adds a little, so a is sought within `SLACK` samples.
SLACK = 5
# The smoothing that the waves were found with, centred.
SMOOTH = np.convolve(np.ones(9), np.ones(7))


class Pulses:
    """One PPG's APG waves, and a sample of its pulses' shapes."""

    def __init__(self) -> None:
        self.values = Columns("t", *APG_WAVES, *APG_RATIOS)  # A wave's time is in seconds after a.
        self.shapes = Decimator[Floats](1000)  # Scaled so that a is 1.
        self._recent: deque[Floats] = deque(maxlen=4)
        self._waiting: list[float] = []

    def add(self, t: int, second: ChannelSecond) -> None:
        if second.apg is not None and abs(len(second.apg) - RATE_HZ) <= SLACK:
            self._recent.append(second.apg)
        else:
            self._recent.clear()
        if self._waiting and self._recent:
            apg = np.convolve(np.concatenate(self._recent), SMOOTH, "same")
            for a_t in self._waiting:
                self._cut(apg, len(apg) - 1 - round((t - DELAY_S - a_t) * RATE_HZ))
        self._waiting = []  # For a second, until the whole pulse has passed.
        for beat in second.beats:
            waves = vars(beat.apg) if beat.apg else {}
            a_t = waves.get("a_t", None) or 0.0
            times = [waves.get(f"{wave}_t") for wave in APG_WAVES]
            self.values.add([beat.t, *(each and each - a_t for each in times), *map(waves.get, APG_RATIOS)])
            if a_t:
                self._waiting.append(a_t)

    def _cut(self, apg: Floats, near: int) -> None:
        if BEFORE + SLACK <= near < len(apg) - AFTER - SLACK:
            a = near - SLACK + int(np.argmax(apg[near - SLACK : near + SLACK + 1]))
            if apg[a] > 0:
                self.shapes.add(apg[a - BEFORE : a + AFTER] / apg[a])
