"""From the beats that a person's channels detect to one annotated series, and its rhythm."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

from vagus.analysis.beats.annotation import AnnotatedBeat, Annotator
from vagus.analysis.beats.selector import BeatSelector
from vagus.analysis.channels.base import DetectedBeat
from vagus.analysis.channels.stage import Signals
from vagus.chunks import Channel
from vagus.messages import Rhythm


class Beats(NamedTuple):
    """The beats that were annotated in one second."""

    channel: Channel  # The heart signal in use.
    annotated: Sequence[AnnotatedBeat]
    late: Sequence[AnnotatedBeat]  # The last of those, which `BeatStage.annotate` has not given.
    rhythm: Rhythm | None
    pausing: bool = False  # Whether a clean ECG shows that the next beat has not come yet.


class BeatStage:
    """The choice of heart signal, and the annotation of its beats."""

    def __init__(self, hearts: Sequence[Channel]) -> None:
        self._selector = BeatSelector(hearts)
        self._annotator = Annotator()
        self._prompt: list[AnnotatedBeat] = []

    @property
    def channel(self) -> Channel:
        return self._selector.active

    def annotate(self, detected: Iterable[DetectedBeat]) -> list[AnnotatedBeat]:
        """Takes the newest beats of `channel`, so that they can be published before their second ends."""
        annotated = self._annotate(self._selector.admit(detected))
        self._prompt += annotated
        return annotated

    def advance(self, signals: Signals) -> Beats:
        recovered = self._selector.advance(signals, self._annotator.typical_ms / 1000)
        second = signals.seconds[self.channel]
        self._annotator.averaged = second.fault == "averaged"
        return self._close(self._annotate(recovered) + self._annotator.advance(signals.t), second.silent)

    def finish(self) -> Beats:
        return self._close(self._annotator.release(), False)

    def _annotate(self, detected: Iterable[DetectedBeat]) -> list[AnnotatedBeat]:
        return [annotated for beat in detected for annotated in self._annotator.add(beat)]

    def _close(self, late: list[AnnotatedBeat], pausing: bool) -> Beats:
        prompt, self._prompt = self._prompt, []
        return Beats(self.channel, prompt + late, late, self._annotator.rhythm, pausing)
