"""Runs the core's beat annotator and rhythm classifier, and says what each beat adds to the series of intervals."""

from dataclasses import dataclass, field
from typing import Literal, NamedTuple

from vagus.analysis.channels.base import DetectedBeat
from vagus.messages import BeatAnnotation, Rhythm
from vagus_core import annotation, rhythm
from vagus_core.annotation import ABERRANT, EXTRA, HELD, LATE, MISSED, NO_SHAPE, NORMAL, PREMATURE

MIN_GAP_MS = 3750  # From here an interval is a gap, unless a clean ECG shows a pause.
MIN_PAUSE_MS = 2000
HOLD_S = 2.5  # An early beat waits at most this long for the next.
IDLE_S = 10  # No interval is this long, so time further back with no interval is a gap.
MARKS: dict[int, BeatAnnotation] = {PREMATURE: "ectopic", LATE: "ectopic", EXTRA: "extra", MISSED: "missed"}
RHYTHMS: dict[int, Rhythm] = {rhythm.REGULAR: "regular", rhythm.ECTOPIC: "ectopic", rhythm.IRREGULAR: "irregular"}

# HRV comes from `measured` intervals alone, which lie between two normal beats. All count towards the heart rate.
# An `abnormal` one has a beat at either end that is not normal. `unchecked` ones are of a series with no normal beats.
Origin = Literal["measured", "abnormal", "unchecked", "imputed"]


@dataclass(frozen=True, slots=True)
class NnInterval:
    """One interval of the normal-to-normal (NN) series, or one that stands between its intervals."""

    t: float  # Its end.
    ms: float
    origin: Origin = "measured"
    us: int = field(init=False, repr=False, compare=False)  # Its length, for sums that must not drift.

    def __post_init__(self) -> None:
        object.__setattr__(self, "us", round(self.ms * 1000))


class AnnotatedBeat(NamedTuple):
    """A beat, and what it adds to the series of intervals. Without an `interval`, a gap lies before it."""

    beat: DetectedBeat
    rr_ms: float | None = None
    mark: BeatAnnotation | None = None
    interval: NnInterval | None = None
    premature: bool = False
    pause: bool = False

    @property
    def nn(self) -> bool:
        return self.interval is not None and self.interval.origin == "measured"


class BeatSeriesAnnotator:
    """One person's beat annotation and rhythm."""

    def __init__(self) -> None:
        self.averaged = False  # Set by the caller: whether the intervals are made from a mean rate.
        self._annotator = annotation.BeatAnnotator()
        self._classifier = rhythm.RhythmClassifier()
        self._last_t: float | None = None
        self._interval_t = 0.0  # How far the classifier has been told.
        self._held: tuple[DetectedBeat, float] | None = None
        self._after_ectopic = False

    @property
    def rhythm(self) -> Rhythm | None:
        return RHYTHMS.get(self._classifier.rhythm)

    @property
    def typical_ms(self) -> int:
        return self._annotator.typical_ms

    def add(self, beat: DetectedBeat) -> list[AnnotatedBeat]:
        last_t, self._last_t = self._last_t, beat.t
        rr_ms = (beat.t - last_t) * 1000 if beat.follows and last_t is not None else None
        if rr_ms is None or (rr_ms > MIN_GAP_MS and not beat.quiet):
            released = self.release()
            self._after_ectopic = False
            return [*released, AnnotatedBeat(beat)]
        core = self._annotator
        core.irregular = self._classifier.rhythm == rhythm.IRREGULAR
        label = core.add(max(round(rr_ms), 1), NO_SHAPE if beat.template is None else beat.template, beat.quiet)
        annotated = []
        if held := self._held:
            self._held = None
            if core.settled == EXTRA:
                return self._join(*held, beat, rr_ms)
            annotated.append(self._annotate(*held, core.settled))
        if label == HELD:
            self._held = beat, rr_ms
        else:
            annotated.append(self._annotate(beat, rr_ms, label))
        return annotated

    def advance(self, t: int) -> list[AnnotatedBeat]:
        """Gives up on the beat that would have explained an early one, once that is overdue."""
        released = self.release() if self._held and t - self._held[0].t >= HOLD_S else []
        self._pass_gap(t - IDLE_S)
        return released

    def release(self) -> list[AnnotatedBeat]:
        """Says that no beat will adjoin the last."""
        self._annotator.release()
        held, self._held = self._held, None
        return [self._annotate(*held, self._annotator.settled)] if held else []

    def _join(self, extra: DetectedBeat, first_ms: float, beat: DetectedBeat, second_ms: float) -> list[AnnotatedBeat]:
        self._classify(extra, first_ms, EXTRA)
        self._classify(beat, second_ms, NORMAL)
        self._after_ectopic = False
        joined = NnInterval(beat.t, first_ms + second_ms, "abnormal")
        return [AnnotatedBeat(extra, None, "extra"), AnnotatedBeat(beat, None, None, joined)]

    def _annotate(self, beat: DetectedBeat, rr_ms: float, label: int) -> AnnotatedBeat:
        irregular = self._annotator.irregular
        self._classify(beat, rr_ms, label)
        after_ectopic, self._after_ectopic = self._after_ectopic, label in (PREMATURE, ABERRANT)
        if label == MISSED:
            return AnnotatedBeat(beat, None, "missed")
        pause = beat.quiet and rr_ms >= MIN_PAUSE_MS and (irregular or label != NORMAL or after_ectopic)
        if irregular or self.averaged:  # Against no regular rhythm, no beat is early or late.
            return AnnotatedBeat(beat, rr_ms, None, NnInterval(beat.t, rr_ms, "unchecked"), pause=pause)
        interval = NnInterval(beat.t, rr_ms, "measured" if label == NORMAL and not after_ectopic else "abnormal")
        return AnnotatedBeat(beat, rr_ms, MARKS.get(label), interval, label == PREMATURE, pause)

    def _classify(self, beat: DetectedBeat, rr_ms: float, label: int) -> None:
        self._pass_gap(beat.t - rr_ms / 1000)
        self._interval_t = beat.t
        premature = label == PREMATURE
        self._classifier.add(max(round(rr_ms), 1), premature, premature and self._annotator.aberrant)

    def _pass_gap(self, until_t: float) -> None:
        if (gap_ms := round((until_t - self._interval_t) * 1000)) > 1:
            self._classifier.interrupt(gap_ms)
            self._interval_t = until_t
