"""From the beats that a person's channels detect to one annotated series."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

from vagus.analysis.beats.annotation import AnnotatedBeat, ArtefactCorrector
from vagus.analysis.beats.selector import BeatSelector
from vagus.analysis.channels.base import DetectedBeat
from vagus.analysis.channels.stage import Signals
from vagus.chunks import Channel


class Beats(NamedTuple):
    """The beats that were annotated in one second."""

    channel: Channel  # The heart signal in use.
    prompt: Sequence[AnnotatedBeat]  # Those that `BeatStage.annotate` has already given,
    late: Sequence[AnnotatedBeat]  # and those that only the second's end has settled.


class BeatStage:
    """The choice of heart signal, and the annotation of its beats."""

    def __init__(self, hearts: Sequence[Channel]) -> None:
        self._selector = BeatSelector(hearts)
        self._corrector = ArtefactCorrector()
        self._prompt: list[AnnotatedBeat] = []

    @property
    def channel(self) -> Channel:
        return self._selector.active

    def annotate(self, detected: Iterable[DetectedBeat]) -> list[AnnotatedBeat]:
        """Takes the newest beats of `channel`, so that they can be published before their second ends."""
        annotated = self._correct(self._selector.admit(detected))
        self._prompt += annotated
        return annotated

    def advance(self, signals: Signals) -> Beats:
        recovered = self._selector.advance(signals, self._corrector.typical_ms / 1000)
        return self._close(self._correct(recovered) + self._corrector.release(signals.t))

    def finish(self) -> Beats:
        return self._close(self._corrector.release())

    def _correct(self, detected: Iterable[DetectedBeat]) -> list[AnnotatedBeat]:
        return [annotated for beat in detected for annotated in self._corrector.add(beat)]

    def _close(self, late: list[AnnotatedBeat]) -> Beats:
        prompt, self._prompt = self._prompt, []
        return Beats(self.channel, prompt, late)
