"""The last half minute of one channel."""

from math import ceil

import numpy as np
from numpy.typing import NDArray

from vagus.chunks import Channel, Chunk, Samples
from vagus.sample_clock import MissingTime

BUFFER_S = 32
LEVELS = 1000  # More than a plot has pixels of height.


class WaveformBuffer:
    """A ring of samples, in which NaN is a lost one."""

    def __init__(self, channel: Channel, origin_s: float) -> None:
        assert channel.rate_hz is not None
        self.channel, self.rate_hz, self.origin_s = channel, channel.rate_hz, origin_s
        self.count = 0  # Samples so far, lost ones too.
        self._ring = np.full(ceil(BUFFER_S * self.rate_hz), np.nan)
        self._missing = MissingTime(self.rate_hz)

    def add(self, chunk: Chunk) -> None:
        size = len(self._ring)
        if isinstance(chunk, Samples):
            values = np.asarray(chunk.values, np.float64).ravel()
            self.count += len(values)
            values = values[-size:]
        else:
            lost = self._missing.samples(chunk.seconds)
            self.count += lost
            values = np.full(min(lost, size), np.nan)
        start = (self.count - len(values)) % size
        fits = min(len(values), size - start)
        self._ring[start : start + fits] = values[:fits]
        self._ring[: len(values) - fits] = values[fits:]

    def last(self, count: int) -> NDArray[np.float64]:
        """The newest samples: at most `BUFFER_S` of them, with NaN for those before the first."""
        values = self._ring.take(np.arange(self.count - min(count, len(self._ring)), self.count), mode="wrap")
        values[~(np.abs(values) < 1e100)] = np.nan
        return values

    def snapshot(self, seconds: float, max_hz: float) -> dict[str, object]:
        """Thinned to `max_hz` at most, and scaled from 0 to `LEVELS`. A lost sample is -1."""
        width = ceil(self.rate_hz / max_hz)
        points = int(seconds * self.rate_hz / width)
        # Groups are counted from the first sample, so that a peak keeps its shape as it scrolls.
        values = self.last(points * width + self.count % width)[: points * width].reshape(points, width).mean(axis=1)
        if np.isfinite(values).any():
            values -= np.nanmin(values)
            values *= LEVELS / max(np.nanmax(values), 1e-100)
        first = self.count - self.count % width - points * width + (width - 1) / 2
        return {
            "label": self.channel.label,
            "kind": self.channel.kind,
            "start_t": self.origin_s + first / self.rate_hz,
            "step_s": width / self.rate_hz,
            "values": np.nan_to_num(values, nan=-1).round().astype(int).tolist(),
        }
