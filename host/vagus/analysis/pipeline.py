"""One person's analysis: chunks in, messages out."""

from collections.abc import Callable, Generator, Iterable, Sequence
from itertools import chain, count
from typing import Any

import numpy as np

from vagus.analysis.baseline.personal import Baseline
from vagus.analysis.baseline.stage import Observer
from vagus.analysis.beats.stage import Heart
from vagus.analysis.channels.acc import AccProcessor
from vagus.analysis.channels.base import ChannelProcessor, ChannelSecond
from vagus.analysis.channels.beats import EcgProcessor
from vagus.analysis.channels.breathing.processor import BreathProcessor
from vagus.analysis.channels.breathing.selector import Breathing
from vagus.analysis.channels.eeg.preprocessor import EegPreprocessor
from vagus.analysis.channels.eeg.processor import EegProcessor
from vagus.analysis.channels.intervals import IntervalProcessor
from vagus.analysis.channels.ppg import PpgProcessor
from vagus.analysis.channels.ppg_selector import Lights
from vagus.analysis.imputation.imputer import Imputer
from vagus.analysis.jobs import Job, Work
from vagus.analysis.measures.eeg_bands import Bands
from vagus.analysis.measures.hlac.method import HlacMethod
from vagus.analysis.measures.hrv.series import SHORT_SPECTRUM
from vagus.analysis.measures.motion.meter import Motion
from vagus.analysis.models.anxiety import AnxietyEstimator
from vagus.analysis.network import EpochBuffer
from vagus.analysis.state.machine import StateMachine
from vagus.chunks import HEART_KINDS, Channel, Chunk, Missing
from vagus.errors import VagusError
from vagus.messages import Message, State, rounded

TRACKS: dict[str, Callable[[Channel], ChannelProcessor]] = {
    "ecg": EcgProcessor,
    "ppg": PpgProcessor,
    "rr": IntervalProcessor,
    "resp": BreathProcessor,
    "acc": AccProcessor,
    "eeg": EegProcessor,
}
MAX_LEAD_S = 3600


class Pipeline:
    """A second is judged once every channel has passed it, so the order in which channels are fed cannot matter.

    With `defer_jobs`, a slow calculation is left in `job`, and no more messages come until `resume` has its result.
    """

    def __init__(
        self,
        channels: Sequence[Channel],
        judge: StateMachine,
        method: Imputer,
        hlac_method: HlacMethod,
        baseline: Baseline,
        *,
        defer_jobs: bool = False,
        networks: bool = True,
        anxiety: AnxietyEstimator | None = None,
    ) -> None:
        self._channels = set(channels)
        self._tracks = {channel: TRACKS[channel.kind](channel) for channel in channels if channel.kind in TRACKS}
        hearts = [track for channel, track in self._tracks.items() if channel.kind in HEART_KINDS]
        electrodes = [track for track in self._tracks.values() if isinstance(track, EegProcessor)]
        if not hearts and not electrodes:
            raise VagusError("there is no heart signal or EEG to analyse: add an ecg, ppg, rr or eeg signal")
        if not hearts:  # The same as a heart whose sensor has gone.
            hearts = [IntervalProcessor(Channel("rr"))]
            hearts[0].end()
            self._tracks[hearts[0].channel] = hearts[0]
        self._scalp = EegPreprocessor(electrodes) if electrodes else None
        _make_labels_unique(hearts)
        self._out: list[Message] = []
        self._epochs = EpochBuffer(self._out, anxiety) if networks else None
        self._breathing = Breathing()
        self._motion = Motion()
        self._heart = Heart(hearts, self._breathing, method, self._out)
        self._heart.hrv.short_spectrum_wanted = judge.reads(SHORT_SPECTRUM)
        self.baseline = baseline
        self._lights = Lights([track for track in hearts if track.channel.kind == "ppg"], hlac_method, self.baseline)
        self._bands = Bands(self._scalp, self.baseline) if self._scalp else None
        self._observer = Observer(self.baseline, self._heart, self._lights, self._breathing, self._motion, self._bands)
        self._judge = judge
        self._defer_jobs = defer_jobs
        self._steps = self._run()
        self.job: Job | None = None
        self.t = 0  # Of the last state.
        self.on_second: Callable[[int, dict[ChannelProcessor, ChannelSecond]], None] | None = (
            None  # Sees what every track found.
        )

    def feed(self, chunk: Chunk) -> list[Message]:
        if chunk.channel not in self._channels:
            raise VagusError(f"the channel {chunk.channel.label!r} has ended, or is not one this pipeline was given")
        track = self._tracks.get(chunk.channel)
        if track is None:
            return []
        if track.whole_s - self.t > MAX_LEAD_S:
            raise VagusError(f"{chunk.channel.label!r} is an hour ahead: feed the other channels, or Missing for them")
        whole_s = track.whole_s
        if isinstance(chunk, Missing):
            track.skip(chunk.seconds)
        elif len(values := _numbers(chunk.values)):
            track.feed(values)
        # Most live chunks complete neither a second nor a beat.
        if self.job or (track.whole_s == whole_s and not self._heart.has_new_beats()):
            return []
        return self.resume(None)

    def end(self, channels: Iterable[Channel]) -> list[Message]:
        """Stops waiting for channels that will give nothing more."""
        for channel in channels:
            self._channels.discard(channel)
            if channel in self._tracks:
                self._tracks[channel].end()
        return [] if self.job else self.resume(None)

    def finish(self) -> list[Message]:
        return self.end(list(self._channels))

    def resume(self, result: Any) -> list[Message]:
        self.job = self._steps.send(result)
        while self.job and not self._defer_jobs:
            self.job = self._steps.send(self.job())
        messages = self._out.copy()
        self._out.clear()
        return messages

    def _run(self) -> Generator[Job | None, Any, None]:
        """Yields a job to be done, or `None` to wait for samples."""
        tracks = self._tracks.values()
        while True:
            self._heart.take_beats()
            behind = [track for track in tracks if track.whole_s <= self.t]
            if not all(track.ended for track in behind):
                yield None
            elif len(behind) < len(tracks):
                yield from self._end_second({track: _pop(track) for track in tracks})
            else:
                break
        yield from self._heart.finish(self.t)
        while True:
            yield None

    def _end_second(self, seconds: dict[ChannelProcessor, ChannelSecond]) -> Work[None]:
        self.t += 1
        if self.on_second:
            self.on_second(self.t, seconds)
        self._breathing.advance(self.t, seconds)
        self._motion.advance(self.t, seconds)
        self._lights.advance(self.t, seconds)
        if self._scalp and self._bands:
            self._scalp.advance(self.t, seconds)
            self._bands.advance()
        yield from self._heart.end_second(self.t, seconds, self._lights.leader)
        self._out.append(self._state())
        if self._scalp and self._epochs:
            yield from self._epochs.advance(self.t, self._scalp.names, self._scalp.block, self._scalp.clean)

    def _state(self) -> State:
        heart = self._heart
        verdict = self._judge.judge(self._observer.read())
        numbers = {
            "stress": verdict.stress,
            "breathing_rate_bpm": self._breathing.rate_bpm,
            "hlac_score": self._lights.hlac_score,
            "motion_g": self._motion.size_g,
            "resting_rate_bpm": self.baseline.rate_bpm,
            "resting_swing_bpm": self.baseline.swing_bpm,
        }
        if heart.present:
            numbers |= heart.fields() | {"quality": heart.quality}
        fields: dict[str, Any] = {name: rounded(value) for name, value in numbers.items()}
        fields["baseline"] = self.baseline.flag
        if bands := self._bands:
            fields |= {"eeg": bands.fields(), "eeg_quality": rounded(bands.quality)}
            fields["baseline"] = self.baseline.flag or bands.flag
            fields.setdefault("quality", fields["eeg_quality"])
        fields["forecast"] = heart.forecast
        signal = heart.signal if heart.present else None
        return State(
            t=self.t, state=verdict.state, model=verdict.model, signal=signal, ppg=self._lights.fields(), **fields
        )


def _make_labels_unique(tracks: Iterable[ChannelProcessor]) -> None:
    taken = set()
    for track in tracks:
        labels = chain([track.label], (f"{track.label} {number}" for number in count(2)))
        track.label = next(label for label in labels if label not in taken)
        taken.add(track.label)


def _pop(track: ChannelProcessor) -> ChannelSecond:
    """The track's oldest second. One that has ended goes on giving empty ones."""
    if len(track.seconds) == 1:
        track.seconds.append(ChannelSecond())
    return track.seconds.popleft()


def _numbers(values: Any) -> np.ndarray[Any, np.dtype[np.float64]]:
    try:
        numbers = np.asarray(values, np.float64)
    except (TypeError, ValueError) as error:
        raise VagusError(f"samples must be numbers: {error}") from None
    if numbers.ndim > 1:
        raise VagusError(f"samples must be one row of numbers, not shape {numbers.shape}: feed each channel apart")
    return numbers if numbers.ndim else numbers.reshape(1)
