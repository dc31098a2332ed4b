"""One electrode's samples, cut into seconds. All arithmetic is left to `EegPreprocessor`."""

from math import ceil

import numpy as np
from numpy.typing import NDArray

from vagus.analysis.channels.base import ChannelProcessor, ChannelSecond
from vagus.chunks import Channel
from vagus.sample_clock import MissingTime


def first_sample(t: int, rate_hz: float) -> int:
    """The number of the first sample at or after `t`."""
    return ceil(t * rate_hz - 1e-6)


class EegProcessor(ChannelProcessor):
    """One electrode. A second's `samples` is one run, with NaN for what was lost; or empty, if all was."""

    def __init__(self, channel: Channel) -> None:
        super().__init__(channel)
        assert channel.rate_hz
        self.rate_hz = channel.rate_hz
        self._at = self._start = 0
        self._stop = first_sample(1, self.rate_hz)
        self._missing = MissingTime(self.rate_hz)

    def feed(self, values: NDArray[np.float64]) -> None:
        while len(values):
            runs = self.seconds[-1].samples
            if not runs:
                runs.append((self._start, np.full(self._stop - self._start, np.nan)))
            place, count = self._at - self._start, min(len(values), self._stop - self._at)
            runs[0][1][place : place + count] = values[:count]
            values = values[count:]
            self._pass(count)

    def skip(self, seconds: float) -> None:
        self._pass(self._missing.samples(seconds))

    def _pass(self, count: int) -> None:
        self._at += count
        while self._at >= self._stop:
            self.whole_s += 1
            self.seconds.append(ChannelSecond())
            self._start, self._stop = self._stop, first_sample(self.whole_s + 1, self.rate_hz)
