"""Whether the beats show slow, deep breathing."""

from collections.abc import Iterable

from vagus.analysis.beats.annotation import AnnotatedBeat
from vagus_core.slow_breathing import SlowBreathingDetector

MAX_INTERVAL_MS = 60_000


class SlowBreathingMeter:
    """The core's detector, fed with the normal intervals."""

    def __init__(self) -> None:
        self._detector = SlowBreathingDetector()

    def advance(self, beats: Iterable[AnnotatedBeat]) -> bool:
        """Takes one second's beats. One that is not normal is left out, and a gap ends the breath."""
        detector = self._detector
        detector.advance(1000)
        for beat in beats:
            if beat.interval is None:
                detector.interrupt()
            elif beat.interval.origin == "measured":
                detector.add(min(round(beat.interval.ms), MAX_INTERVAL_MS))
        return detector.slow()
