"""What a way of filling gaps is given, and what it gives."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, field
from math import ceil, floor

import numpy as np

from vagus.analysis.channels.breathing.history import STEPS_HZ
from vagus.arrays import Floats

HISTORY_S = 125
LEAD_STEPS = 12  # A forecast may read the breathing this far ahead, and so runs that far behind.
FEATURES = ("waveform", "amplitude", "duration")
INPUTS = (*FEATURES, "magnitude")  # The last is the waveform's absolute value.


def steps_over(start_s: float, stop_s: float) -> range:
    """The steps that span this time, with one at or beyond each end."""
    return range(floor(start_s * STEPS_HZ), ceil(stop_s * STEPS_HZ) + 1)


@dataclass(frozen=True)
class Observations:
    """Measured normal intervals, with `t` at their ends, and the breathing around them."""

    t: Floats
    ms: Floats
    first_step: int
    breathing: Floats  # A row for each step from the first, a column for each of `FEATURES`; NaN where not known.

    def inputs(self, steps: range) -> Floats:
        """A row for each step, a column for each of `INPUTS`; NaN where not known."""
        rows = np.full((len(steps), len(INPUTS)), np.nan)
        start, stop = max(steps.start, self.first_step), min(steps.stop, self.first_step + len(self.breathing))
        if start < stop:
            known = self.breathing[start - self.first_step : stop - self.first_step]
            rows[start - steps.start : stop - steps.start, : len(FEATURES)] = known
        rows[:, -1] = abs(rows[:, 0])
        return rows


@dataclass(frozen=True)
class ForecastModel:
    """A linear forecast in floats, which the core's `Forecast` runs in integers.

    At `first_step + n` the interval in ms is the level, plus the x of each mode after n steps, plus the sum over lags
    j of `weights[j]` times the standardised inputs at step `first_step + n + LEAD_STEPS - j`. A standardised input is
    (input - centre) / scale, held within `limit` (at most 8), and 0 where the input is not known.
    """

    first_step: int
    level_ms: float
    modes: Floats = field(default_factory=lambda: np.zeros((0, 6)))  # Rows of x, y, and the gains xx, xy, yx, yy.
    weights: Floats = field(default_factory=lambda: np.zeros((0, len(INPUTS))))
    centres: Floats = field(default_factory=lambda: np.zeros(len(INPUTS)))
    scales: Floats = field(default_factory=lambda: np.ones(len(INPUTS)))
    limit: float = 8.0

    def standardised(self, inputs: Floats) -> Floats:
        return np.nan_to_num((inputs - self.centres) / self.scales).clip(-self.limit, self.limit)

    def curve(self, observations: Observations, count: int) -> Floats:
        """The first `count` steps of the forecast."""
        curve = np.full(count, self.level_ms)
        for mode in self.modes:
            x, y, xx, xy, yx, yy = mode.tolist()
            for step in range(count):
                curve[step] += x
                x, y = xx * x + xy * y, yx * x + yy * y
        if lags := len(self.weights):
            newest = self.first_step + LEAD_STEPS
            inputs = self.standardised(observations.inputs(range(newest - lags + 1, newest + count)))
            for column, weights in zip(inputs.T, self.weights.T, strict=True):
                curve += np.convolve(column, weights, "valid")
        return curve


class Imputer(ABC):
    """A way of filling gaps, for one person. Its calls may run on another thread, but never two at once."""

    @abstractmethod
    def forecast(self, observations: Observations, start_s: float) -> ForecastModel:
        """The forecast from the last beat before a gap. It begins at the first of `steps_over(start_s, ...)`."""

    def bridge(self, observations: Observations, start_s: float, stop_s: float) -> Floats:
        """The interval at each of `steps_over(start_s, stop_s)`. Both are beats; the observations may go on."""
        return self.forecast(observations, start_s).curve(observations, len(steps_over(start_s, stop_s)))


class LinearImputer(Imputer):
    """Linear interpolation, as in other tools: it holds the last interval, then joins the edges."""

    def forecast(self, observations: Observations, start_s: float) -> ForecastModel:
        return ForecastModel(
            steps_over(start_s, start_s).start, float(np.interp(start_s, observations.t, observations.ms))
        )

    def bridge(self, observations: Observations, start_s: float, stop_s: float) -> Floats:
        return np.asarray(np.interp(np.array(steps_over(start_s, stop_s)) / STEPS_HZ, observations.t, observations.ms))
