"""How far the heart rate stands above its baseline, in units of how much it wanders at rest."""

from collections import deque
from collections.abc import Mapping
from math import dist, exp, expm1, hypot, log, sqrt

from vagus.analysis.measures.hrv import oscillation
from vagus.analysis.measures.hrv.inputs import RATES

RISES = ("rise_10s", "rise_30s", "rise_over_quiet")
FEATURES = (*RISES, "slowness")
SWING = "rate_swing_bpm"
SWING_S, MIN_SWING_S = 60, 15
USUAL_SWING_BPM = 2.0
MIN_UNIT_BPM = 3.0  # A very steady baseline must not make every small rise look large.
CLEAR_FALL, CLEAR_RISE = 0.6, 1.5
QUIET_S, QUIET_STEP_S = 1200, 10
QUIET_START_S = 120  # The baseline itself counts for this long.
SLOW_BPM = 65  # A rate below this speaks against stress, whatever the baseline. A high one says nothing by itself.


class RateRise:
    """The heart rate's last minute, and its quiet level over the last twenty."""

    def __init__(self) -> None:
        self._rates: deque[float] = deque(maxlen=SWING_S)
        self._quiet = _LowerQuartile()

    def measures(self, heart: Mapping[str, float]) -> dict[str, float]:
        """Takes each second's measures, and gives the one whose baseline `features` needs."""
        if "log_rate_10s" in heart:
            self._rates.append(exp(heart["log_rate_10s"]))
        if (count := len(self._rates)) < MIN_SWING_S:
            return {}
        mean = sum(self._rates) / count
        return {SWING: dist(self._rates, (mean,) * count) / sqrt(count)}

    def features(
        self, measures: Mapping[str, float], relative: Mapping[str, float], margin: float, *, held: bool
    ) -> dict[str, float]:
        """Takes each second after calibration. `relative` holds the measures less their baseline.

        `margin` is the part of the rate's logarithm that is no sign of stress. `held` says that the baseline is a
        deliberate one, and does not follow the quiet level itself.
        """
        swing = measures[SWING] - relative[SWING] if SWING in relative else USUAL_SWING_BPM
        features, unit_bpm = {}, hypot(swing, MIN_UNIT_BPM)
        for window in ("10s", "30s"):
            if (name := f"log_rate_{window}") in relative:
                rise_bpm = exp(measures[name]) * (1 - exp(-relative[name]))
                features[f"rise_{window}"] = rise_bpm / unit_bpm
        if (rise := features.get("rise_30s")) is not None:
            # After a clear change, the longer windows hold what is over, and would delay the state.
            change = features.get("rise_10s", rise) - rise
            if abs(change) > (clear := CLEAR_RISE if change > 0 else CLEAR_FALL):
                stale = min(2 - 2 * clear / abs(change), 1)
                features["rise_30s"] = rise = rise + stale * change
                features |= {name: (1 - stale) * relative[name] for name in oscillation.MEASURES if name in relative}
            features["rise_over_quiet"] = rise - self._quiet.update(rise) if held else rise
            features["slowness"] = max(0.0, log(SLOW_BPM) - measures["log_rate_30s"])
        for name in RATES:
            if margin and name in relative:
                room = exp(measures[name] - relative[name]) * expm1(margin) / unit_bpm
                return features | {each: features[each] - room for each in RISES if each in features}
        return features

    def interrupt(self) -> None:
        """For a second whose rate says nothing of how the heart wanders."""
        self._rates.clear()

    def restart(self) -> None:
        """For a new baseline."""
        self._quiet = _LowerQuartile()


class _LowerQuartile:
    """The lower quartile of the recent rise, where that is below the baseline.

    People are often still unsettled while their baseline is taken. It never goes up, so it cannot swallow stress.
    """

    def __init__(self) -> None:
        self._rises = deque([0.0] * (QUIET_START_S // QUIET_STEP_S), maxlen=QUIET_S // QUIET_STEP_S)
        self._seconds = 0
        self._level = 0.0

    def update(self, rise: float) -> float:
        self._seconds += 1
        if self._seconds % QUIET_STEP_S == 0:
            self._rises.append(rise)
            self._level = min(0.0, sorted(self._rises)[len(self._rises) // 4])
        return self._level
