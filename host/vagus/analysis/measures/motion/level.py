"""The level of a `motion` signal in each second, whatever its pace."""

from collections import deque
from collections.abc import Sequence
from statistics import median_high

from vagus.analysis.channels.base import Seconds
from vagus.chunks import Channel

# All are chosen by judgement, not fitted.
HOLD_SPACINGS = 3  # So two values in a row may be lost.
MIN_HOLD_S, MAX_HOLD_S = 15, 900
STILL_HOLD_S = 3600  # Of a 0 from a signal that is sent only on change, whose silence means stillness.
KEPT_SPACINGS = 9
HANDOVER_S = 600  # Without a level, before another channel takes over.


class HeldLevel:
    """One channel's level: this second's value, or the last one while the pace so far says that it still holds."""

    def __init__(self) -> None:
        self._value: float | None = None
        self._age_s = 0
        self._spacings_s: deque[int] = deque(maxlen=KEPT_SPACINGS)
        self._repeats_zero = False  # Then it is not sent only on change.

    def advance(self, value: float | None) -> float | None:
        self._age_s += 1
        if value is not None:
            if self._value is not None:
                self._spacings_s.append(self._age_s)
                self._repeats_zero |= value == self._value == 0
            self._value, self._age_s = value, 0
        return self._value if self._age_s <= MIN_HOLD_S or self._age_s <= self._hold_s() else None

    def _hold_s(self) -> int:
        if not self._spacings_s:
            return MIN_HOLD_S
        if self._value == 0 and not self._repeats_zero:
            return STILL_HOLD_S
        return min(HOLD_SPACINGS * median_high(self._spacings_s), MAX_HOLD_S)


class LevelMeter:
    """A person's motion channels. Their units may differ, so they are never mixed: the first to give a value leads."""

    def __init__(self, channels: Sequence[Channel]) -> None:
        self._held = {channel: HeldLevel() for channel in channels}
        self._leader = channels[0]
        self._silent_s = HANDOVER_S

    def advance(self, seconds: Seconds) -> float | None:
        levels = {channel: held.advance(seconds[channel].motion) for channel, held in self._held.items()}
        if levels[self._leader] is None and self._silent_s >= HANDOVER_S:
            self._leader = next((channel for channel, level in levels.items() if level is not None), self._leader)
        level = levels[self._leader]
        self._silent_s = self._silent_s + 1 if level is None else 0
        return level
