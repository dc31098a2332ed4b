"""The rhythm of the beats as measured: regular, with frequent premature beats, or irregular. It is no diagnosis."""

from vagus_core import const
from vagus_core.irregularity import IrregularityDetector

_UNKNOWN = const(0)
_REGULAR = const(1)
_ECTOPIC = const(2)
_IRREGULAR = const(3)
UNKNOWN, REGULAR, ECTOPIC, IRREGULAR = _UNKNOWN, _REGULAR, _ECTOPIC, _IRREGULAR  # For other modules.

# Premature beats are frequent from one in five, and at once in bigeminy or trigeminy. Empirical.
_WINDOW_BEATS = const(28)  # Arithmetic: as bits, and shifted once, they stay under 2**30.
_ENTER = const(6)
_LEAVE = const(3)
_BURST_BEATS = const(8)
_BURST_ENTER = const(3)
_FORGET_MS = const(30_000)  # After this long without an interval, the old beats say nothing.


class RhythmClassifier:
    """The count of recent premature beats, beside the detector of irregular intervals."""

    def __init__(self) -> None:
        self.rhythm = _UNKNOWN
        self.irregularity = IrregularityDetector()
        self.history = 0  # A bit for each recent beat, the newest lowest: whether it was premature.
        self.idle_ms = 0
        self.ectopic = False
        self.after_aberrant = False

    def add(self, rr_ms: int, premature: bool, aberrant: bool) -> None:
        """Takes a beat with its measured interval. `aberrant` says that it was premature and of another shape too."""
        # Such a beat explains the intervals on both its sides, so they are no sign of an irregular rhythm.
        if aberrant or self.after_aberrant:
            self.irregularity.interrupt(0)
        else:
            self.irregularity.add(rr_ms)
        self.after_aberrant = aberrant
        self.idle_ms = 0
        self.history = (self.history << 1 | premature) & ((1 << _WINDOW_BEATS) - 1)
        self.classify()

    def interrupt(self, gap_ms: int) -> None:
        """Says that this much time has passed without intervals. Calls in a row add up."""
        self.irregularity.interrupt(gap_ms)
        self.after_aberrant = False
        self.idle_ms = min(self.idle_ms + min(gap_ms, _FORGET_MS), _FORGET_MS)
        if self.idle_ms == _FORGET_MS:
            self.history = 0
        self.classify()

    def count(self, beats: int) -> int:
        """Of the premature among this many of the newest."""
        bits = self.history & ((1 << beats) - 1)
        count = 0
        while bits:
            bits &= bits - 1
            count += 1
        return count

    def classify(self) -> None:
        count = self.count(_WINDOW_BEATS)
        burst = self.count(_BURST_BEATS) >= _BURST_ENTER
        self.ectopic = burst or count >= _ENTER or (self.ectopic and count >= _LEAVE)
        if self.irregularity.irregular:
            self.rhythm = _IRREGULAR
        elif self.ectopic:
            self.rhythm = _ECTOPIC
        else:
            self.rhythm = _REGULAR if self.irregularity.known else _UNKNOWN
