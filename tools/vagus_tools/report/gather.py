"""One pass of a recording through the live pipeline, keeping what the page shows."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence

import numpy as np

from vagus.analysis.beats.annotation import MAX_RR_MS, MIN_RR_MS
from vagus.analysis.compose import Second
from vagus.analysis.pipeline import Pipeline
from vagus.arrays import Floats
from vagus.chunks import Channel, Chunk, Missing
from vagus.commands.progress import progress_bar
from vagus.descriptions import EEG_BANDS_HZ, MEASURES, NETWORK_MEASURES
from vagus.formats import Recording
from vagus.messages import STATES, Beat, Message, Network, State
from vagus.wiring import BLOCK_S
from vagus_tools.report.pulses import Pulses
from vagus_tools.report.series import Columns, Decimator

STATE_FIELDS = ("t", "forecast", *(measure.name for measure in MEASURES))
NETWORK_FIELDS = ("t", *(measure.name for measure in NETWORK_MEASURES))
NORMAL, UNTIMED, AFTER_ECTOPIC, FILLED, ECTOPIC, EXTRA, MISSED = range(7)
ANNOTATIONS = {"ectopic": ECTOPIC, "extra": EXTRA, "missed": MISSED}
MAX_CHANNELS = {"ecg": 1, "ppg": 3, "resp": 1, "eeg": 2}  # How many channels of each kind are drawn.
Excerpt = dict[Channel, list[tuple[float, Floats]]]  # Runs of samples, each with its start.


class Results:
    """The series and counts that the page is drawn from."""

    def __init__(self, channels: Sequence[Channel]) -> None:
        self.states = Columns(*STATE_FIELDS, "state")
        self.beats = Columns("t", "ms", "kind")
        self.bands = Columns("t", *EEG_BANDS_HZ)  # In dB over the baseline, averaged over the electrodes.
        self.networks = Columns(*NETWORK_FIELDS)
        self.pulses: dict[Channel, Pulses] = defaultdict(Pulses)
        self.excerpts = Decimator[Excerpt](12)
        self.beats_by: Counter[str] = Counter()  # By the label of their channel.
        self.models: Counter[str] = Counter()
        self.last_state: State | None = None
        self.duration_s = 0.0
        self.labels: dict[str, Channel] = {}
        shown = (
            each
            for kind, max_count in MAX_CHANNELS.items()
            for each in [c for c in channels if c.kind == kind][:max_count]
        )
        self._clocks = dict.fromkeys(shown, 0.0)
        self._last_mark: str | None = None

    def take_block(self, block: Iterable[Chunk]) -> None:
        excerpt: Excerpt = {}
        for chunk in block:
            if (channel := chunk.channel) not in self._clocks or not channel.rate_hz:
                continue
            if isinstance(chunk, Missing):
                self._clocks[channel] += chunk.seconds
            elif len(values := np.array(chunk.values, np.float64)):
                excerpt.setdefault(channel, []).append((self._clocks[channel], values))
                self._clocks[channel] += len(values) / channel.rate_hz
        if any(np.isfinite(values).any() for runs in excerpt.values() for _, values in runs):
            self.excerpts.add(excerpt)

    def take_second(self, second: Second) -> None:
        for channel in second.measures.pulses:
            self.pulses[channel].add(second.signals.t, second.signals.seconds[channel])

    def take(self, messages: Iterable[Message]) -> None:
        for message in messages:
            if isinstance(message, Beat):
                self.beats.add((message.t, message.rr_ms, self._kind(message)))
                if message.signal:
                    self.beats_by[message.signal] += 1
            elif isinstance(message, State):
                self.states.add([*(getattr(message, name) for name in STATE_FIELDS), STATES.index(message.state)])
                self.last_state = message
                if message.model:
                    self.models[message.model] += 1
                if powers := [each for each in message.eeg.values() if each]:
                    self.bands.add([message.t, *np.mean(powers, axis=0)])
            elif isinstance(message, Network):
                self.networks.add(getattr(message, name) for name in NETWORK_FIELDS)

    def _kind(self, beat: Beat) -> int:
        if beat.imputed:
            return FILLED
        last_mark, self._last_mark = self._last_mark, beat.mark
        if beat.mark:
            return ANNOTATIONS[beat.mark]
        if beat.rr_ms is None or not MIN_RR_MS <= beat.rr_ms <= MAX_RR_MS:
            return UNTIMED
        return AFTER_ECTOPIC if last_mark == "ectopic" else NORMAL


def gather(recording: Recording, pipeline: Pipeline, *, progress: bool = False) -> Results:
    results = Results(recording.channels)
    results.labels = {label: channel for channel, label in pipeline.labels.items()}
    pipeline.on_second = results.take_second
    with progress_bar(recording.duration_s, shown=progress) as bar:
        for block in recording.blocks(BLOCK_S):
            results.take_block(block)
            for chunk in block:
                results.take(pipeline.feed(chunk))
            bar.update(pipeline.t - bar.n)
    results.take(pipeline.finish())
    results.duration_s = max(recording.duration_s, pipeline.t)
    return results
