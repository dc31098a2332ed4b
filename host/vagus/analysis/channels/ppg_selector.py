"""A person's PPG channels, each analysed against its own baseline. The steadiest one leads."""

from collections import deque
from collections.abc import Mapping, Sequence
from math import exp, log

import numpy as np

from vagus.analysis.baseline.personal import Baseline
from vagus.analysis.beats.selector import FAILED_FOR_S, START_S
from vagus.analysis.channels.base import ChannelProcessor, ChannelSecond
from vagus.analysis.hysteresis import HysteresisSelector
from vagus.analysis.measures.hlac.features import MEASURES as HLAC_MEASURES
from vagus.analysis.measures.hlac.features import HlacExtractor
from vagus.analysis.measures.hlac.method import HlacMethod
from vagus.analysis.measures.pulse import shape
from vagus.messages import Ppg, rounded

MEASURES = (*shape.MEASURES, *HLAC_MEASURES, "hlac_score")
QUALITY_S = 5
STEADY_S = 30
MARGIN = 0.05


class Light:
    """One channel."""

    def __init__(self, rate_hz: float, method: HlacMethod, baseline: Baseline) -> None:
        self.score: float | None = None
        self.features: dict[str, float] = {}  # Those of `MEASURES` that are known, less their baseline.
        self._hlac = HlacExtractor(method)
        self._shape = shape.PulseShape(rate_hz)
        self._baseline = baseline.add_wearing(method)
        self._qualities: deque[float] = deque(maxlen=QUALITY_S)
        self._spans: deque[float] = deque(maxlen=2)  # Two seconds always hold a pulse.
        self._log_sizes: deque[float] = deque(maxlen=STEADY_S)

    @property
    def quality(self) -> float:
        return sum(self._qualities) / len(self._qualities)

    def advance(self, t: int, second: ChannelSecond) -> None:
        self._qualities.append(second.quality)
        self._shape.add(t, second)
        vector = self._hlac.add(second)
        measures = self._shape.measures() | self._hlac.measures()
        self.features = self._baseline.advance(measures, vector, second.quality > 0)
        self.score = self.features.get("hlac_score")

    def steadiness(self, second: ChannelSecond) -> float:
        """Takes each second. Its quality, less by how much the APG's size has varied; 0 while it is not usable."""
        if not second.quality or second.apg is None or not len(second.apg):
            return 0.0
        self._spans.append(float(np.ptp(second.apg)))
        self._log_sizes.append(log(max(*self._spans, 1e-300)))
        return self.quality * exp(-float(np.std(self._log_sizes)))


class Lights:
    def __init__(self, tracks: Sequence[ChannelProcessor], method: HlacMethod, baseline: Baseline) -> None:
        baseline.drop_wearings()  # Those of an earlier pipeline.
        self._lights = {track: Light(track.channel.rate_hz or 0, method, baseline) for track in tracks}
        self._choice = HysteresisSelector(tracks[0], MARGIN, FAILED_FOR_S) if tracks else None

    @property
    def leader(self) -> ChannelProcessor | None:
        return self._choice.chosen if self._choice else None

    @property
    def hlac_score(self) -> float | None:
        return self._lights[self.leader].score if self.leader else None

    @property
    def features(self) -> Mapping[str, float]:
        return self._lights[self.leader].features if self.leader else {}

    def advance(self, t: int, seconds: Mapping[ChannelProcessor, ChannelSecond]) -> None:
        for track, light in self._lights.items():
            light.advance(t, seconds[track])
        if self._choice and len(self._lights) > 1:
            scores = {track: light.steadiness(seconds[track]) for track, light in self._lights.items()}
            self._choice.review(scores, patient=t < START_S)

    def fields(self) -> dict[str, Ppg]:
        return {
            track.label: Ppg(
                wavelength=track.channel.wavelength,
                quality=round(light.quality, 3),
                hlac_score=rounded(light.score),
                leading=track is self.leader,
            )
            for track, light in self._lights.items()
        }
