"""Heartbeats from a sensor that has found them itself."""

import numpy as np
from numpy.typing import NDArray

from vagus.analysis.channels.base import ChannelProcessor, DetectedBeat
from vagus.chunks import Channel
from vagus.sample_clock import is_interval

MIN_GAP_US = 250_000


class IntervalProcessor(ChannelProcessor):
    """A channel of R-R intervals. Its clock is the sum of the intervals and the missing time."""

    def __init__(self, channel: Channel) -> None:
        super().__init__(channel)
        self._clock_us = 0
        self._gap_us = MIN_GAP_US  # Since the last beat.
        self._lost = False

    def feed(self, values: NDArray[np.float64]) -> None:
        for rr_ms in values.tolist():
            if not is_interval(rr_ms):
                self._lost = True
                continue
            if self._gap_us >= MIN_GAP_US:  # The beat that opens this interval is not yet known.
                self._add_beat(DetectedBeat(self._clock_us / 1e6, follows=False))
                self._gap_us, self._lost = 0, False
            self._advance(round(rr_ms * 1000))
            self._add_beat(DetectedBeat(self._clock_us / 1e6, follows=not (self._lost or self._gap_us)))
            self._gap_us, self._lost = 0, False

    def skip(self, seconds: float) -> None:
        self._gap_us += round(seconds * 1e6)
        self._advance(round(seconds * 1e6))

    def _advance(self, step_us: int) -> None:
        self._clock_us += step_us
        while self._clock_us >= (self.whole_s + 1) * 1_000_000:
            self._close_second(1.0)
