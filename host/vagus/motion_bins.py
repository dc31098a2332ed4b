"""How a `motion` signal's values are filed under seconds. The pipeline, the recorder and tables share this rule."""

from collections.abc import Sequence
from math import ceil, floor, nan

import numpy as np

from vagus.arrays import Floats

MAX_MOTION = 1e12  # In any unit. No sensor counts this far, and sums of smaller values cannot overflow.
SLACK_S = 1e-7  # So that a value whose time is a whole second, but for rounding, opens that second.


class MotionBins:
    """One motion channel as at most one value a second: the mean of those that fall in it.

    The channel's clock is its missing time, plus its samples' if it has a rate. A value whose second has been taken
    counts in the next one. After a second with several values, an empty one gets the last of them, since that is what
    still holds: a signal that is sent on change may fall to 0 and then say no more.
    """

    def __init__(self, rate_hz: float | None) -> None:
        self._rate_hz = rate_hz
        self._samples = self._missing_us = 0
        self._bins: dict[int, tuple[float, int, float]] = {}  # Sum, count and last value, in the order of the seconds.
        self._next = 0  # The first second that has not been taken.
        self._carried: float | None = None  # For that second.

    def __len__(self) -> int:
        """The seconds that have values and wait to be taken."""
        return len(self._bins)

    @property
    def first(self) -> int | None:
        """The next second that has a value."""
        return self._next if self._carried is not None else next(iter(self._bins), None)

    def add(self, values: Sequence[float]) -> None:
        """A value that is negative, not a number or absurdly large is a lost one."""
        start = 0
        while start < len(values):
            now_s, stop = self._missing_us / 1e6 + SLACK_S, len(values)
            if self._rate_hz:
                now_s += self._samples / self._rate_hz
                stop = min(start + max(ceil((floor(now_s) + 1 - now_s) * self._rate_hz), 1), stop)
                self._samples += stop - start
            if known := [value for value in values[start:stop] if 0 <= value < MAX_MOTION]:
                second = max(floor(now_s), self._next)
                total, count, _ = self._bins.get(second, (0.0, 0, 0.0))
                for value in known:  # One at a time, so that the rounding is the same however chunks are cut.
                    total += value
                self._bins[second] = total, count + len(known), known[-1]
            start = stop

    def skip(self, seconds: float) -> None:
        self._missing_us += round(seconds * 1e6)

    def take(self, second: int) -> float | None:
        """The value of the second that starts then. Take them in order, leaving out only those before `first`."""
        carried, self._carried, self._next = self._carried, None, second + 1
        if not (found := self._bins.pop(second, None)):
            return carried
        total, count, last = found
        if total / count != last:
            self._carried = last
        return total / count


def bin_by_second(times_s: Floats, values: Floats, length: int) -> Floats:
    """What `MotionBins` gives for each of `length` seconds, with NaN for none. The times must not go back."""
    known = (values >= 0) & (values < MAX_MOTION) & (times_s + SLACK_S < length)
    seconds, values = np.floor(times_s[known] + SLACK_S).astype(np.intp), values[known]
    counts = np.bincount(seconds, minlength=length + 1)
    means: Floats = np.where(counts, np.bincount(seconds, values, length + 1) / np.maximum(counts, 1), nan)
    lasts = np.flatnonzero(np.diff(seconds, append=length + 1))
    carried = lasts[(values[lasts] != means[seconds[lasts]]) & (counts[seconds[lasts] + 1] == 0)]
    means[seconds[carried] + 1] = values[carried]
    return means[:length]
