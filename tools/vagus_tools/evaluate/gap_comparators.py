"""The methods that the paper compares its own with."""

import numpy as np
from scipy.interpolate import make_interp_spline

from vagus.analysis.channels.breathing.history import STEPS_HZ
from vagus.analysis.imputation.dlm import TrainingWindow
from vagus.analysis.imputation.granger import nested_errors
from vagus.analysis.imputation.imputer import ForecastModel, Imputer, LinearImputer, Observations, steps_over
from vagus.arrays import Floats


class SplineImputer(LinearImputer):
    """An imputer that interpolates the measured intervals with a spline of the given order."""

    def __init__(self, order: int) -> None:
        self._order = order

    def bridge(self, observations: Observations, start_s: float, stop_s: float) -> Floats:
        times = np.array(steps_over(start_s, stop_s)) / STEPS_HZ
        return np.asarray(make_interp_spline(observations.t, observations.ms, self._order)(times))


class StepwiseImputer(Imputer):
    """An imputer by static stepwise regression: from all features, it drops or adds one while the AIC falls."""

    def forecast(self, observations: Observations, start_s: float) -> ForecastModel:
        history = TrainingWindow(observations, start_s)
        measured = np.isfinite(history.ms)
        inputs, offsets = history.inputs[measured], history.ms[measured] - history.level.level_ms

        def aic(features: set[int]) -> float:
            error = nested_errors(np.c_[history.design(inputs, sorted(features)), offsets])[-1]
            return float(len(offsets) * np.log(error) + 2 * len(features))

        chosen = set(history.features)
        while (best := min([chosen, *(chosen ^ {feature} for feature in history.features)], key=aic)) != chosen:
            chosen = best
        coefficients = np.linalg.lstsq(history.design(inputs, sorted(chosen)), offsets, rcond=None)[0]
        return history.forecast(sorted(chosen), coefficients.astype(float))
