"""From the beats that a person's tracks find to one series: chosen, repaired, filled and measured."""

from collections import deque
from collections.abc import Iterable, Mapping, Sequence

from vagus.analysis.beats.annotation import AnnotatedBeat, ArtefactCorrector, NnInterval
from vagus.analysis.beats.selector import BeatSelector
from vagus.analysis.channels.base import ChannelProcessor, ChannelSecond, DetectedBeat
from vagus.analysis.channels.breathing.selector import Breathing
from vagus.analysis.imputation.imputer import Imputer
from vagus.analysis.imputation.stage import MAX_GAP_S, GapFiller
from vagus.analysis.jobs import Work
from vagus.analysis.measures.hrv.series import TIME_DOMAIN_S, Hrv
from vagus.analysis.measures.pulse.rate import PulseRate
from vagus.messages import Beat, Message, rounded

DROPOUT_S = 5  # With no forecast to go on, the signal is gone once it has been unusable for this long.


class Heart:
    """Appends its beats to `out`."""

    def __init__(
        self, tracks: Sequence[ChannelProcessor], breathing: Breathing, method: Imputer, out: list[Message]
    ) -> None:
        self.hrv = Hrv()
        self.good = False  # Whether the last second was usable.
        self.present = True  # Whether there is a signal, or a forecast in its place.
        self.forecast = False  # Whether it is the forecast.
        self._selector = BeatSelector(tracks)
        self._repairer = ArtefactCorrector()
        self._breathing = breathing
        self._filler = GapFiller(method, self.hrv, breathing)
        self._pulse_rate: PulseRate | None = None  # While a PPG is the signal.
        self._out = out
        self._qualities: deque[float] = deque(maxlen=DROPOUT_S)  # Of the last usable seconds.
        self._last_good_t = -DROPOUT_S if all(track.ended for track in tracks) else 0
        self._taken = 0  # Of the beats in the active track's oldest second.

    @property
    def signal(self) -> str:
        return self._selector.active.label

    @property
    def kind(self) -> str:
        return self._selector.active.channel.kind

    @property
    def by_pulse(self) -> bool:
        return self.kind == "ppg"

    @property
    def quality(self) -> float:
        """Falls to 0 as a gap reaches the longest that is filled."""
        signal = sum(self._qualities) / (len(self._qualities) or 1)
        filled = min(1.0, self.hrv.imputed_share * TIME_DOMAIN_S / MAX_GAP_S)
        by_beats = signal * (1 - (self.hrv.repaired_share or 0)) * (1 - filled)
        return self._pulse_rate.quality(by_beats) if self._pulse_rate else by_beats

    def measures(self) -> dict[str, float]:
        """Those of `hrv.MEASURES` that the signal supports."""
        return (self._pulse_rate or self.hrv).measures()

    def fields(self) -> dict[str, float | None]:
        """By their names in a `State`."""
        return (self._pulse_rate or self.hrv).fields()

    def has_new_beats(self) -> bool:
        """Whether the active track has found any in the present second that have not been taken."""
        track = self._selector.active
        track.catch_up()
        return len(track.seconds[0].beats) > self._taken

    def take_beats(self) -> None:
        """Publishes those, without waiting for the second to end."""
        if self.has_new_beats():
            found = self._selector.active.seconds[0].beats
            self._check(self._selector.admit(found[self._taken :]))
            self._taken = len(found)

    def end_second(
        self, t: int, seconds: Mapping[ChannelProcessor, ChannelSecond], pulse: ChannelProcessor | None
    ) -> Work[None]:
        """`pulse` is the leading PPG."""
        self._taken = 0
        self._check(self._selector.review(t, seconds, self._repairer.typical_ms / 1000, pulse))
        self._publish(self._repairer.release(t))
        self._publish_filled((yield from self._filler.advance(t)))
        self.hrv.advance(t)
        self.good = (quality := seconds[self._selector.active].quality) > 0
        if self.good:
            self._qualities.append(quality)
            self._last_good_t = t
        self.present = t - self._last_good_t < DROPOUT_S or self._filler.covers(t)
        self._follow_pulse(t, seconds)
        tracked = self._pulse_rate is not None and self._pulse_rate.tracking
        self.forecast = self.present and self._filler.covers(t) and not tracked

    def finish(self, t: int) -> Work[None]:
        self._publish(self._repairer.release())
        self._publish_filled((yield from self._filler.advance(t, last=True)))

    def _follow_pulse(self, t: int, seconds: Mapping[ChannelProcessor, ChannelSecond]) -> None:
        if not self.by_pulse:
            self._pulse_rate = None
            return
        rate = self._pulse_rate = self._pulse_rate or PulseRate(self.hrv)
        rate.advance(t, self._selector.active, seconds, forecast=self._filler.covers(t))
        self.good |= rate.tracking
        self.present = t - self._last_good_t < DROPOUT_S or rate.known

    def _check(self, beats: Iterable[DetectedBeat]) -> None:
        for beat in beats:
            self._publish(self._repairer.add(beat))

    def _publish(self, beats: Iterable[AnnotatedBeat]) -> None:
        for checked in beats:
            self._filler.add(checked)
            self._breathing.add(checked)
            t, rr_ms = round(checked.beat.t, 6), rounded(checked.rr_ms)
            self._out.append(Beat(t=t, rr_ms=rr_ms, mark=checked.mark, signal=self.signal, apg=checked.beat.apg))

    def _publish_filled(self, intervals: Iterable[NnInterval]) -> None:
        self._out += (Beat(t=round(each.t, 6), rr_ms=rounded(each.ms), imputed=True) for each in intervals)
