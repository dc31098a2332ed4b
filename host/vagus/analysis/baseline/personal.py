"""What a person is like at rest. Nothing here depends on a model or its verdicts."""

import re
from collections import deque
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache
from math import exp, log

from vagus.analysis.baseline.calibration import RestingValues, max_seconds
from vagus.analysis.baseline.hlac_reference import HlacReference, fit_reference
from vagus.analysis.baseline.rise import SWING
from vagus.analysis.measures.hlac.features import HlacVector
from vagus.analysis.measures.hlac.method import HlacMethod
from vagus.messages import BaselineFlag

RATE, RMSSD = "log_rate_30s", "log_rmssd_30s"
ASLEEP_BELOW, AROUSED_ABOVE = log(0.96), log(1.10)  # The heart rate, against its baseline.
ASLEEP_RMSSD_ABOVE = log(1.2)  # In some people sleep shows here more than in the rate.
AROUSAL_TIMEOUT_S = 1800  # A rate that stays up for longer no longer holds a late calibration back.
MOVED_AFTER_S = 300  # A PPG that was lost for this long has probably been taken off.
MAX_MOVING_SHARE, MIN_GOOD_SHARE, MIN_QUALITY = 0.25, 0.5, 0.5
BY_PULSE = "@pulse"  # Ends the name of a centre of variability that was timed by a PPG.
REMEDIES: dict[BaselineFlag | None, str] = {
    "moving": "the baseline was taken while moving, so stress may be missed: sit still",
    "poor_signal": "the baseline was taken with poor signal, so stress may be misjudged: check the sensor's contact",
}


@dataclass(frozen=True)
class StoredBaseline:
    """The part of a baseline that holds across a restart."""

    flag: BaselineFlag
    centres: dict[str, float]


class Baseline:
    """Owns all of a person's calibration: their own measures, and a `SensorBaseline` for each PPG and the EEG."""

    def __init__(self, length_s: float) -> None:
        self.length_s = length_s
        self._wearings: list[SensorBaseline] = []
        self.recalibrate()

    def recalibrate(self) -> None:
        """Forgets everything. The next second is the first of a new rest."""
        self.flag: BaselineFlag | None = None  # `None` while calibrating.
        self.resting = True  # Whether the last second may be calibrated on.
        self.still = False  # Whether it may be followed.
        self.awake = False  # Whether the heart rate is known, and the heart shows no sign of sleep.
        self._centres = RestingValues(self.length_s)
        self._conditions = _Conditions()
        self._aroused_s = 0
        for wearing in self._wearings:
            wearing.forget()

    @property
    def rate_bpm(self) -> float | None:
        centre = self._centres.values.get("log_rate_10s")  # The window of the rate that a state gives.
        return None if centre is None else exp(min(centre, log(1000)))  # A stored one may be anything.

    @property
    def swing_bpm(self) -> float | None:
        """How much the heart rate wanders at rest."""
        return self._centres.values.get(SWING)

    def snapshot(self) -> StoredBaseline | None:
        return StoredBaseline(self.flag, dict(self._centres.values)) if self.flag else None

    def restore(self, snapshot: StoredBaseline) -> None:
        self.flag, self._centres = snapshot.flag, RestingValues(self.length_s, snapshot.centres)

    def drop_wearings(self) -> None:
        self._wearings.clear()

    def add_wearing(self, method: HlacMethod | None = None) -> "SensorBaseline":
        self._wearings.append(SensorBaseline(self, method))
        return self._wearings[-1]

    def advance(
        self, measures: Mapping[str, float], quality: float | None, *, moving: bool = False, by_pulse: bool = False
    ) -> dict[str, float]:
        """Takes each second, and gives those of its measures that have a baseline, less that baseline.

        `quality` is `None` where the signal is not usable. `moving` includes exercise and the recovery after it.
        `by_pulse` says that a PPG times the beats.
        """
        good = quality is not None
        keyed = {_key(name, by_pulse): value for name, value in measures.items()} if by_pulse else measures
        if self.flag is None:
            self._conditions.add(quality, moving)
            self._centres.calibrate(keyed, good)
            if self._centres.calibrated:
                self.flag = self._conditions.flag(self.length_s)
        else:
            self._observe(self._relative(measures, by_pulse), moving)
            self._centres.calibrate(keyed, good and self.resting)
            if good and self.still:
                self._centres.follow(keyed, self.awake)
        return self._relative(measures, by_pulse)

    def _relative(self, measures: Mapping[str, float], by_pulse: bool) -> dict[str, float]:
        centres, relative = self._centres.values, {}
        for name, value in measures.items():
            # The other kind of sensor's centre stands in until this one has its own: a change must not stop the state.
            if (centre := centres.get(_key(name, by_pulse))) is None:
                centre = centres.get(_key(name, not by_pulse))
            if centre is not None:
                relative[name] = value - centre
        return relative

    def _observe(self, relative: Mapping[str, float], moving: bool) -> None:
        rise = relative.get(RATE)
        if rise is not None and not moving:
            self._aroused_s = self._aroused_s + 1 if rise > AROUSED_ABOVE else 0
        self.still = not moving
        self.resting = self.still and not 0 < self._aroused_s <= AROUSAL_TIMEOUT_S
        self.awake = rise is not None and rise > ASLEEP_BELOW and relative.get(RMSSD, 0) < ASLEEP_RMSSD_ABOVE


class SensorBaseline:
    """A PPG's pulse, or an EEG, at rest. It depends on how the sensor sits: it lasts for one wearing, unstored."""

    def __init__(self, person: Baseline, method: HlacMethod | None) -> None:
        self._person = person
        self._method = method
        self._lost_s = 0
        self.forget()

    @property
    def calibrated(self) -> bool:
        return self._centres.calibrated

    def forget(self) -> None:
        self._centres = RestingValues(self._person.length_s)
        self._vectors: deque[HlacVector] = deque(maxlen=max_seconds(self._person.length_s))
        self._reference: HlacReference | None = None

    def advance(self, measures: Mapping[str, float], vector: HlacVector | None, good: bool) -> dict[str, float]:
        """Takes each second, and gives its measures less their baseline, with `hlac_score`, as far as known."""
        person = self._person
        if good and self._lost_s >= MOVED_AFTER_S and self._centres.calibrated:
            self.forget()
        self._lost_s = 0 if good else self._lost_s + 1
        self._centres.calibrate(measures, good and person.resting)
        if good and person.still:
            self._centres.follow(measures, person.awake)
        if self._method and self._reference is None and vector is not None and person.resting:
            self._vectors.append(vector)
            if self._centres.calibrated and (reference := fit_reference(self._method, list(self._vectors))):
                self._reference = reference
                self._vectors.clear()
        centres = self._centres.values
        relative = {name: value - centres[name] for name, value in measures.items() if name in centres}
        if self._reference and vector is not None and (score := self._reference.score(vector)) is not None:
            relative["hlac_score"] = score
        return relative


class _Conditions:
    """How a calibration went, from its first good second on."""

    def __init__(self) -> None:
        self._seconds = self._good_s = self._moving_s = 0
        self._quality = 0.0

    def add(self, quality: float | None, moving: bool) -> None:
        if quality is not None:
            self._good_s += 1
            self._quality += quality
        if self._good_s:
            self._seconds += 1
            self._moving_s += moving

    def flag(self, length_s: float) -> BaselineFlag:
        if self._moving_s > MAX_MOVING_SHARE * self._seconds:  # First, as movement also spoils the signal.
            return "moving"
        scarce = self._good_s < MIN_GOOD_SHARE * max(self._seconds, length_s)
        return "poor_signal" if scarce or self._quality < MIN_QUALITY * self._good_s else "good"


@cache
def _key(name: str, by_pulse: bool) -> str:
    """A pulse's timing jitters, which adds to every measure of variability but not to the rate."""
    return (
        name + BY_PULSE
        if by_pulse and re.search(r"(^|_)(rmssd|sdnn|sd1|sd2|pnn\d*|lf|hf|rhythm|roughness)(_|$)", name)
        else name
    )
