"""Ways to play a labelled recording, so that a method cannot score by following elapsed time."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import accumulate
from math import ceil

import numpy as np

from vagus.analysis.pipeline import Pipeline
from vagus.chunks import Channel, Samples
from vagus.formats import Recording
from vagus.messages import Message
from vagus.wiring import BLOCK_S
from vagus_tools.dataset import Phase

SETTLE_S = 30  # A second is labelled once the windows hold nothing of the phase before.


@dataclass(frozen=True)
class PlaybackOrder:
    """One sequence in which a recording's parts are played, with the phases that result."""

    name: str
    cuts: Sequence[tuple[int, int]]  # Stretches of the recording, in seconds.
    phases: Sequence[Phase]  # In the time of the playing.
    baseline_s: float

    @property
    def length_s(self) -> int:
        return sum(stop - start for start, stop in self.cuts)

    def seconds(self, label: str) -> list[int]:
        """Those that are judged under the label."""
        return [
            t
            for phase in self.phases
            if phase.label == label
            for t in range(int(max(phase.start_s, self.baseline_s)) + SETTLE_S, int(min(phase.end_s, self.length_s)))
        ]


def playback_orders(phases: Sequence[Phase], length_s: int, baseline_s: float) -> list[PlaybackOrder]:
    """Where no rest follows the task, mere drift would detect it. So the task is also played before the rest."""
    found = [PlaybackOrder("as recorded", [(0, length_s)], phases, baseline_s)]
    tasks = [phase for phase in phases if phase.label == "stress" and phase.start_s < length_s]
    if tasks and not any(phase.label == "rest" and phase.start_s > tasks[0].start_s for phase in phases):
        cuts = [(0, ceil(baseline_s))]
        cuts += [(ceil(task.start_s), min(int(task.end_s), length_s)) for task in tasks]
        cuts += [(ceil(baseline_s), int(phases[0].end_s))]
        ends = list(accumulate(stop - start for start, stop in cuts))
        moved = [Phase(0, ends[0], "rest"), Phase(ends[0], ends[-2], "stress"), Phase(ends[-2], ends[-1], "rest")]
        found.append(PlaybackOrder("task first", cuts, moved, baseline_s))
    return found


def play_order(
    recording: Recording, channels: Sequence[Channel], order: PlaybackOrder, pipeline: Pipeline
) -> Iterator[Message]:
    """A PPG is shifted at each join, so that it has no step there."""
    last = dict.fromkeys(channels, np.nan)
    for start, stop in order.cuts:
        offsets: dict[Channel, float] = {}
        for block in range(start, stop, BLOCK_S):
            for chunk in recording.between(block, min(block + BLOCK_S, stop)):
                if (channel := chunk.channel) not in last:
                    continue
                if channel.kind == "ppg" and isinstance(chunk, Samples) and len(values := np.asarray(chunk.values)):
                    values = values + offsets.setdefault(channel, np.nan_to_num(last[channel] - values[0]))
                    chunk, last[channel] = Samples(channel, values), values[-1]
                yield from pipeline.feed(chunk)
    yield from pipeline.finish()
