"""From time stamps that may jump to a time that only advances. All times are in seconds."""

from collections import deque
from math import inf
from statistics import median

SLACK_S = 1.0  # How unevenly frames may arrive.
START_SLACK_S = 3.0
MAX_DRIFT = 1e-3  # More than any two crystals differ by.
CORRECTION_GAIN = 0.5  # The share of a stamp's small error that is believed.
RATE_TOLERANCE = 0.05
MIN_AGREEING_FRAMES = 3
MAX_LEARNING_FRAMES = 10  # Frames, after which stamps that show no rate are given up on.


class PeriodEstimator:
    """An estimator of one stream's true sample period, from the spacing of its stamps."""

    def __init__(self, stated_hz: float) -> None:
        self.period_s = 1 / stated_hz
        self.known = False
        self._periods_s: deque[float] = deque(maxlen=9)
        self._stamp_s = -inf
        self._frames = 0

    def add(self, stamp_s: float, count: int) -> None:
        period_s, self._stamp_s = (stamp_s - self._stamp_s) / count, stamp_s
        ratio = period_s / self.period_s
        if abs(ratio - 1) < RATE_TOLERANCE:
            if not self.known:
                self._periods_s.clear()
            self._periods_s.append(period_s)
            self.period_s, self.known = median(self._periods_s), True
        elif not self.known:
            # One odd spacing is a lost frame or a jump. Several alike are firmware that states the wrong rate.
            self._frames += 1
            self.known = self._frames >= MAX_LEARNING_FRAMES
            if 1 / 4 < ratio < 4:
                self._periods_s.append(period_s)
                last = list(self._periods_s)[-MIN_AGREEING_FRAMES:]
                if len(last) == MIN_AGREEING_FRAMES and max(last) / min(last) - 1 < RATE_TOLERANCE:
                    self._periods_s = deque(last, self._periods_s.maxlen)
                    self.period_s, self.known = median(last), True


class DeviceClock:
    """A device's time, made steady.

    One for all streams of a device, since they share its stamps. Its time begins at `start_s`.

    Stamps alone cannot tell lost frames from a jump forwards. Frames were lost only if the host has waited as long.
    """

    def __init__(self, start_s: float = 0.0) -> None:
        self._start_s = start_s
        # Time less stamp. Earlier ones are kept: another stream is yet to make the same jump, and stamps jump back.
        self._offsets_s: deque[float] = deque(maxlen=4)
        self._ends_s: dict[int, float] = {}
        self._delay_s = inf  # Arrival less time, for the promptest frames.

    def place(self, stream: int, stamp_s: float, count: int, period_s: float, arrival_s: float) -> tuple[float, bool]:
        """The time of a frame's last sample, and whether it follows the stream's last frame with none lost."""
        length_s = count * period_s
        if stream in self._ends_s:
            end_s, contiguous = self._next(self._ends_s[stream] + length_s, stamp_s, length_s, arrival_s)
        else:
            now_s = arrival_s - self._delay_s if self._ends_s else self._start_s + length_s - period_s
            gap_s = self._gap(stamp_s, now_s, -START_SLACK_S, START_SLACK_S, otherwise_s=0)
            end_s, contiguous = now_s + gap_s, False
        self._ends_s[stream] = end_s
        self._delay_s = min(self._delay_s + MAX_DRIFT * length_s, arrival_s - end_s)
        return end_s, contiguous

    def _next(self, due_s: float, stamp_s: float, length_s: float, arrival_s: float) -> tuple[float, bool]:
        late_s, jitter_s = max(arrival_s - self._delay_s - due_s, 0), length_s / 4
        gap_s = self._gap(stamp_s, due_s, -jitter_s, late_s + SLACK_S, otherwise_s=late_s if late_s > SLACK_S else 0)
        return (due_s + CORRECTION_GAIN * gap_s, True) if gap_s <= jitter_s else (due_s + gap_s, False)

    def _gap(self, stamp_s: float, due_s: float, min_s: float, max_s: float, *, otherwise_s: float) -> float:
        """How long after `due_s` the stamp is. One that no offset puts within the limits has jumped."""
        gaps_s = [stamp_s + offset_s - due_s for offset_s in self._offsets_s]
        if fitting_s := [gap_s for gap_s in gaps_s if min_s <= gap_s <= max_s]:
            return min(fitting_s, key=abs)
        self._offsets_s.append(due_s + otherwise_s - stamp_s)
        return otherwise_s
