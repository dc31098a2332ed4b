"""What a person is like at rest. Nothing here depends on a model or its verdicts."""

from collections.abc import Mapping
from dataclasses import dataclass
from math import exp, log

from vagus.analysis.baseline.calibration import CALIBRATING, MIN_QUALITY, Rest, RestingValues
from vagus.analysis.baseline.features import FEATURES
from vagus.analysis.baseline.rise import SWING
from vagus.analysis.baseline.stored import StoredBaselineCheck
from vagus.analysis.measures.hrv.inputs import LOG_RATE_10S, LOG_RATE_30S, LOG_RMSSD
from vagus.descriptions import RECOGNITION_S
from vagus.messages import BaselineFlag

ASLEEP_BELOW, AROUSED_ABOVE = log(0.96), log(1.10)  # The heart rate, against its baseline.
ASLEEP_RMSSD_ABOVE = log(1.2)  # In some people sleep shows here more than in the rate.
AROUSAL_TIMEOUT_S = 1800  # A rate that stays up for longer no longer holds a late calibration back.
MIN_RESTING_LOG_RATE, MAX_RESTING_LOG_RATE = log(30), log(130)  # What a resting heart can plausibly do.
MAX_UNSTEADINESS = 0.15  # As a logarithm: how far the rate over 10 s may lie from that over 30 s at rest.
YOUNG_S = 900  # A wrong sample rate is found well within this, so it spoils no baseline that is older.
MAX_MOVING_SHARE, MIN_GOOD_SHARE = 0.25, 0.5
# The keys under which the resting values are kept that a PPG has timed.
PULSE_KEYS = {name: f"{name}@pulse" for name, feature in FEATURES.items() if feature.depends_on_timing}


@dataclass(frozen=True)
class StoredBaseline:
    """The part of a baseline that holds across a restart."""

    flag: BaselineFlag
    centres: dict[str, float]


class Baseline:
    """A person's resting values of what does not depend on how a sensor sits. It outlasts a change of sensors."""

    def __init__(self, length_s: float) -> None:
        self.length_s = length_s
        self.recalibrate()

    def recalibrate(self) -> None:
        """Forgets everything. The next second is the first of a new rest."""
        self.flag: BaselineFlag | None = None  # `None` while calibrating.
        self._resting = RestingValues(self.length_s)
        self._conditions = _Conditions()
        self._aroused_s = 0
        self._age_s = 0  # Since the calibration.
        self._check: StoredBaselineCheck | None = None  # Of one that was restored.

    @property
    def log_rate(self) -> float | None:
        return self._resting.values.get(LOG_RATE_30S)

    @property
    def rate_bpm(self) -> float | None:
        log_rate = self._resting.values.get(LOG_RATE_10S)  # The window of the rate that a state gives.
        return None if log_rate is None else exp(min(log_rate, log(1000)))  # A stored one may be anything.

    @property
    def swing_bpm(self) -> float | None:
        """How much the heart rate wanders at rest."""
        return self._resting.values.get(SWING)

    def snapshot(self) -> StoredBaseline | None:
        return StoredBaseline(self.flag, dict(self._resting.values)) if self.flag else None

    def restore(self, stored: StoredBaseline) -> None:
        """One whose rate no resting heart has is not taken up, and so is learnt again."""
        log_rate = stored.centres.get(LOG_RATE_30S)
        if log_rate is None or MIN_RESTING_LOG_RATE <= log_rate <= MAX_RESTING_LOG_RATE:
            self.flag, self._resting, self._age_s = stored.flag, RestingValues(self.length_s, stored.centres), YOUNG_S
            self._check = None if log_rate is None else StoredBaselineCheck(log_rate)

    def distrust(self, *, wrong_rate: bool) -> None:
        """Says that the signal has a fault, which began before it was recognised."""
        if wrong_rate and self._age_s < YOUNG_S:
            self.recalibrate()
        self._resting.retract(RECOGNITION_S)

    def advance(
        self, measures: Mapping[str, float], quality: float | None, *, moving: bool = False, by_pulse: bool = False
    ) -> tuple[dict[str, float], Rest]:
        """Takes each second. Gives those of its measures that have a baseline, less that, and whether it was rest.

        `quality` is `None` where the signal is not usable. `by_pulse` says that a PPG times the beats.
        """
        if not _could_be_rest(measures):
            quality = None
        before = self._relative(measures, by_pulse)
        rise = before.get(LOG_RATE_30S)
        if self._check and rise is not None and quality is not None and not moving and self._check.contradicts(rise):
            self.recalibrate()
        self._age_s += self.flag is not None
        keyed = {PULSE_KEYS.get(name, name): value for name, value in measures.items()} if by_pulse else measures
        rest = self._rest(before, moving) if self.flag else CALIBRATING
        self._resting.advance(keyed, quality is not None, rest)
        if self.flag is None:
            self._conditions.add(quality, moving)
            if self._resting.calibrated:
                self.flag = self._conditions.flag(self.length_s)
        return self._relative(measures, by_pulse), rest

    def _relative(self, measures: Mapping[str, float], by_pulse: bool) -> dict[str, float]:
        values, relative = self._resting.values, {}
        for name, value in measures.items():
            resting = values.get(name)
            # The other kind of sensor's value stands in until this one has its own: a change must not stop the state.
            if (by_pulse or resting is None) and name in PULSE_KEYS:
                resting = values.get(PULSE_KEYS[name], resting)
            if resting is not None:
                relative[name] = value - resting
        return relative

    def _rest(self, relative: Mapping[str, float], moving: bool) -> Rest:
        rise = relative.get(LOG_RATE_30S)
        if rise is not None and not moving:
            self._aroused_s = self._aroused_s + 1 if rise > AROUSED_ABOVE else 0
        awake = rise is not None and rise > ASLEEP_BELOW and relative.get(LOG_RMSSD, 0) < ASLEEP_RMSSD_ABOVE
        return Rest(not moving and not 0 < self._aroused_s <= AROUSAL_TIMEOUT_S, not moving, awake)


def _could_be_rest(measures: Mapping[str, float]) -> bool:
    """Whether the heart rate is plausible and steady, as far as it is known."""
    if (log_rate := measures.get(LOG_RATE_30S)) is None:
        return True
    steady = abs(measures.get(LOG_RATE_10S, log_rate) - log_rate) <= MAX_UNSTEADINESS
    return steady and MIN_RESTING_LOG_RATE <= log_rate <= MAX_RESTING_LOG_RATE


class _Conditions:
    """The tally of how a calibration went, from its first good second on."""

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
        scarce = self._good_s < MIN_GOOD_SHARE * length_s
        return "poor_signal" if scarce or self._quality < MIN_QUALITY * self._good_s else "good"
