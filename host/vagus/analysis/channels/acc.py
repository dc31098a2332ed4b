"""One axis of an accelerometer."""

from itertools import pairwise
from math import ceil

import numpy as np

from vagus.analysis.channels.base import ChannelProcessor
from vagus.arrays import HUGE, Floats
from vagus.chunks import Channel
from vagus.sample_clock import MissingTime


class AccProcessor(ChannelProcessor):
    """One axis. It files the samples as they are, in runs that end at whole seconds and at lost samples."""

    def __init__(self, channel: Channel) -> None:
        super().__init__(channel)
        assert channel.rate_hz is not None
        self.rate_hz = channel.rate_hz
        self._position = 0  # Samples so far, lost ones too.
        self._missing = MissingTime(self.rate_hz)

    def feed(self, values: Floats) -> None:
        known = np.abs(values) < HUGE
        edges = [] if known.all() else (np.flatnonzero(known[1:] != known[:-1]) + 1).tolist()
        for start, stop in pairwise([0, *edges, len(values)]):
            if known[start]:
                self._take(values[start:stop].copy())  # It is kept, and the caller may use its buffer again.
            else:
                self._pass(stop - start)

    def skip(self, seconds: float) -> None:
        self._pass(self._missing.samples(seconds))

    def _next_second(self) -> int:
        """The number of its first sample."""
        return ceil((self.whole_s + 1) * self.rate_hz)

    def _take(self, values: Floats) -> None:
        while len(values):
            room = self._next_second() - self._position
            piece, values = values[:room], values[room:]
            self.seconds[-1].samples.append((self._position, piece))
            self._pass(len(piece))

    def _pass(self, count: int) -> None:
        self._position += count
        while self._position >= self._next_second():
            self._close_second(0.0)
