"""Keeps count of a source's time, and turns a live source's silences into missing time."""

from collections.abc import Sequence

from vagus.chunks import QUIET_S, Channel, Chunk, Missing
from vagus.sample_clock import length_s

MAX_LAG_S = 3.0
LAG_TIMEOUT_S = 10.0
ROUNDING_S = 1e-6  # Sums of the same lengths may differ by this much.


class Timeline:
    """The time that one source has covered. `now` is always monotonic seconds.

    Motion keeps no time. So a source with nothing else covers none, and its silence is no loss.
    """

    def __init__(self, channels: Sequence[Channel]) -> None:
        self.channels = channels
        self._motion_s: dict[Channel, float] = {}  # How far each motion channel's own clock has come.
        self._start_s = 0.0
        self.elapsed_s = 0.0  # On the sample clock.
        self.online = False
        self.connections = 0  # How often it has begun to send.
        self._counted_until: float | None = None  # `None` until the person's first sample.
        self._lagging_since: float | None = None

    @property
    def timekeeper(self) -> Channel | None:
        """The channel by which the source's time is counted."""
        return next((channel for channel in self.channels if channel.kind != "motion"), None)

    @property
    def only_motion(self) -> bool:
        return bool(self.channels) and not self.timekeeper

    def position_s(self, channel: Channel) -> float:
        """How far one channel has come."""
        return self._motion_s.get(channel, self._start_s) if channel.kind == "motion" else self.elapsed_s

    def begin(self, now: float) -> None:
        """Another source of the same person has given its first sample."""
        if self._counted_until is None:
            self._counted_until = now

    def restart(self, elapsed_s: float, now: float) -> None:
        """The person's analysis has begun anew."""
        self.elapsed_s, self._counted_until, self._lagging_since = elapsed_s, now, None
        self._motion_s, self._start_s = {}, elapsed_s

    def length_s(self, chunks: Sequence[Chunk]) -> float:
        timekeeper = self.timekeeper
        return sum(length_s(chunk) for chunk in chunks if chunk.channel is timekeeper)

    def arrive(self, chunks: Sequence[Chunk], now: float) -> list[Chunk]:
        """The chunks, after whatever time is still missing before them."""
        if chunks and self.timekeeper and all(chunk.channel.kind == "motion" for chunk in chunks):
            return [*chunks]  # They must not hide that the source's other signals are silent.
        seconds = self.length_s(chunks)
        before = [] if self.online else self.silence(now - seconds)
        self.connections += not self.online
        self.online, self._counted_until = True, now
        self.elapsed_s += seconds
        return [*before, *chunks]

    def place_motion(self, chunks: Sequence[Chunk], present_s: float | None) -> Sequence[Chunk]:
        """The chunks, motion first. A live source's motion is made to end at `present_s`, and a file's is left."""
        if not (motion := [chunk for chunk in chunks if chunk.channel.kind == "motion"]):
            return chunks
        placed: list[Chunk] = []
        for channel in dict.fromkeys(chunk.channel for chunk in motion):
            own = [chunk for chunk in motion if chunk.channel is channel]
            end_s = self.position_s(channel) + sum(map(length_s, own))
            lag_s = 0.0 if present_s is None else present_s - end_s
            if lag_s > ROUNDING_S:
                own, end_s = [Missing(channel, lag_s), *own], end_s + lag_s
            elif present_s is not None and self.position_s(channel) > present_s + MAX_LAG_S:
                continue  # Its clock is fast, and the values would take effect later and later.
            placed += own
            self._motion_s[channel] = end_s
        return placed + [chunk for chunk in chunks if chunk.channel.kind != "motion"]

    def advance_motion(self, until_s: float) -> list[Chunk]:
        """The missing time that brings each motion channel at least this far."""
        behind = [each for each in self.channels if each.kind == "motion" and self.position_s(each) < until_s]
        chunks: list[Chunk] = [Missing(each, until_s - self.position_s(each)) for each in behind]
        self._motion_s |= dict.fromkeys(behind, until_s)
        return chunks

    def silence(self, now: float) -> list[Chunk]:
        if self._counted_until is None or now - self._counted_until <= (QUIET_S if self.online else 0):
            return []
        if self.only_motion:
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
        return [Missing(channel, seconds) for channel in self.channels if channel.kind != "motion"]
