"""Makes one series of beats from a person's several heart signals."""

from collections import deque
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from math import inf

from vagus.analysis.channels.base import ChannelProcessor, ChannelSecond, DetectedBeat
from vagus.analysis.hysteresis import HysteresisSelector

PREFERENCE = {"ecg": 0.5, "rr": 0.4, "ppg": 0.0}  # Added to quality: a pulse is timed less well than an R peak.
PULSE_DELAY_S = {"ecg": 0.0, "rr": 0.0, "ppg": 0.35}  # Roughly, from the R peak to the point that is reported.
MARGIN = 0.15
FAILED_FOR_S = 2
START_S = 4  # Detectors are still learning.
REFRACTORY_S = 0.2


class BeatSelector:
    def __init__(self, tracks: Sequence[ChannelProcessor]) -> None:
        self._choice = HysteresisSelector(
            max(tracks, key=lambda track: PREFERENCE[track.channel.kind]), MARGIN, FAILED_FOR_S
        )
        self._recent: dict[ChannelProcessor, deque[DetectedBeat]] = {track: deque(maxlen=16) for track in tracks}
        self._last_t = -inf
        self._changeover_t: float | None = None  # Beats before this were already seen on the other signal.

    @property
    def active(self) -> ChannelProcessor:
        return self._choice.chosen

    def admit(self, beats: Iterable[DetectedBeat]) -> list[DetectedBeat]:
        """Those of the active track's beats that are new."""
        admitted = []
        for beat in beats:
            if self._changeover_t is not None:
                if beat.t <= self._changeover_t:
                    continue
                beat, self._changeover_t = replace(beat, follows=False), None
            if beat.t > self._last_t:
                self._last_t = beat.t
                admitted.append(beat)
        return admitted

    def review(
        self,
        t: int,
        seconds: Mapping[ChannelProcessor, ChannelSecond],
        typical_rr_s: float,
        pulse: ChannelProcessor | None,
    ) -> list[DetectedBeat]:
        """Ends a second. On changing over, gives the beats that the failed signal had missed.

        Of the PPGs, only `pulse` may be chosen.
        """
        if len(self._recent) == 1:
            return []
        scores = {}
        for track, recent in self._recent.items():
            recent.extend(seconds[track].beats)
            quality = seconds[track].quality if track.channel.kind != "ppg" or track is pulse else 0.0
            scores[track] = quality and quality + PREFERENCE[track.channel.kind]
        before = self.active
        if not self._choice.review(scores, patient=t < START_S):
            return []
        delay_s = PULSE_DELAY_S[self.active.channel.kind] - PULSE_DELAY_S[before.channel.kind]
        self._changeover_t = self._last_t + max(REFRACTORY_S, typical_rr_s / 2 + delay_s)
        return self.admit(self._recent[self.active])
