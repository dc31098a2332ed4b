"""Keeps count of a source's time, and turns a live source's silences into missing time."""

from collections.abc import Sequence

from vagus.chunks import QUIET_S, Channel, Chunk, Missing
from vagus.sample_clock import length_s

MAX_LAG_S = 3.0
LAG_TIMEOUT_S = 10.0


class Timeline:
    """The time that one source has covered. `now` is always monotonic seconds."""

    def __init__(self, channels: Sequence[Channel]) -> None:
        self.channels = channels
        self.elapsed_s = 0.0  # On the sample clock.
        self.online = False
        self.connections = 0  # How often it has begun to send.
        self._counted_until: float | None = None  # `None` until the person's first sample.
        self._lagging_since: float | None = None

    def begin(self, now: float) -> None:
        """Another source of the same person has given its first sample."""
        if self._counted_until is None:
            self._counted_until = now

    def restart(self, elapsed_s: float, now: float) -> None:
        """The person's analysis has begun anew."""
        self.elapsed_s, self._counted_until, self._lagging_since = elapsed_s, now, None

    def length_s(self, chunks: Sequence[Chunk]) -> float:
        return sum(length_s(chunk) for chunk in chunks if chunk.channel is self.channels[0])

    def arrive(self, chunks: Sequence[Chunk], now: float) -> list[Chunk]:
        """The chunks, after whatever time is still missing before them."""
        seconds = self.length_s(chunks)
        before = [] if self.online else self.silence(now - seconds)
        self.connections += not self.online
        self.online, self._counted_until = True, now
        self.elapsed_s += seconds
        return [*before, *chunks]

    def silence(self, now: float) -> list[Chunk]:
        if self._counted_until is None or now - self._counted_until <= (QUIET_S if self.online else 0):
            return []
        seconds, self._counted_until, self.online = now - self._counted_until, now, False
        return self._missing(seconds)

    def catch_up(self, leader_s: float, now: float) -> list[Chunk]:
        """A slow crystal, or a strap that drops intervals, must not hold the person's other sources back for ever."""
        lag_s = leader_s - self.elapsed_s
        if lag_s <= MAX_LAG_S:
            self._lagging_since = None
        elif self._lagging_since is None:
            self._lagging_since = now
        elif now - self._lagging_since >= LAG_TIMEOUT_S:
            self._lagging_since = None
            return self._missing(lag_s)
        return []

    def _missing(self, seconds: float) -> list[Chunk]:
        self.elapsed_s += seconds
        return [Missing(channel, seconds) for channel in self.channels]
