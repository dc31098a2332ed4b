"""Nomura and Yoshida's method (2022): a dynamic regression on the breathing features that pass Granger's test."""

from dataclasses import dataclass, replace

import numpy as np

from vagus.analysis.channels.breathing.history import STEPS_HZ
from vagus.analysis.imputation.dynamic_regression import DynamicRegression, Solution
from vagus.analysis.imputation.gaussian_process import GaussianProcessImputer
from vagus.analysis.imputation.granger import granger
from vagus.analysis.imputation.imputer import (
    FEATURES,
    HISTORY_S,
    INPUTS,
    LEAD_STEPS,
    ForecastModel,
    Imputer,
    Observations,
    steps_over,
)
from vagus.analysis.spline import spline
from vagus.arrays import Floats

VALID_MS = (250, 1500)
MAX_LAG = 2 * STEPS_HZ
SIGNIFICANCE = 0.05
MIN_STEPS = 15 * STEPS_HZ
MIN_KNOWN_SHARE = 0.8  # The share of the measured steps at which a feature must be known.


def tachogram(observations: Observations, steps: range) -> Floats:
    """The interval in ms at each step, by a spline through each unbroken run; NaN between the runs."""
    valid = (observations.ms >= VALID_MS[0]) & (observations.ms <= VALID_MS[1])
    t, ms = observations.t[valid], observations.ms[valid]
    times, curve = np.arange(steps.start, steps.stop) / STEPS_HZ, np.full(len(steps), np.nan)
    breaks = 1 + np.flatnonzero(np.diff(t) * 1000 - ms[1:] > VALID_MS[0] / 2)
    for run_t, run_ms in zip(np.split(t, breaks), np.split(ms, breaks), strict=True):
        if len(run_t) > 1:
            inside = (times >= run_t[0]) & (times <= run_t[-1])
            at = times[inside]
            curve[inside] = spline(run_t, run_ms, at) if len(run_t) > 2 else np.interp(at, run_t, run_ms)
    return curve


class TrainingWindow:
    """The 125 s before a gap, and the features that are known and vary in them."""

    def __init__(self, observations: Observations, start_s: float) -> None:
        first_step = steps_over(start_s, start_s).start
        self.steps = range(first_step + 1 - HISTORY_S * STEPS_HZ, first_step + 1)
        before = observations.t <= start_s + 1e-6
        self.ms = tachogram(replace(observations, t=observations.t[before], ms=observations.ms[before]), self.steps)
        self.inputs = observations.inputs(self.steps)
        self.features: list[int] = []
        measured = np.isfinite(self.ms)
        centres, scales = np.zeros(len(INPUTS)), np.ones(len(INPUTS))
        for feature, values in enumerate(self.inputs[measured, : len(FEATURES)].T):
            known = values[np.isfinite(values)]
            if len(known) >= max(MIN_STEPS, MIN_KNOWN_SHARE * len(values)) and known.std() > 1e-6 * abs(known).max():
                self.features.append(feature)
                centres[feature], scales[feature] = known.mean(), known.std()
        level_ms = float(self.ms[measured].mean()) if measured.any() else float(np.median(observations.ms))
        self.level = ForecastModel(
            first_step, level_ms, centres=centres, scales=scales
        )  # The forecast without breathing.

    def design(self, inputs: Floats, features: list[int]) -> Floats:
        """A column of 1, then these features, standardised."""
        design: Floats = np.c_[np.ones(len(inputs)), self.level.standardised(inputs)[:, features]]
        return design

    def forecast(self, features: list[int], coefficients: Floats) -> ForecastModel:
        """The forecast of a regression of the interval, less its mean, on `design`."""
        weights = np.zeros((LEAD_STEPS + 1, len(INPUTS)))
        weights[LEAD_STEPS, features] = coefficients[1:]
        return replace(self.level, level_ms=self.level.level_ms + float(coefficients[0]), weights=weights)

    def helps(self, feature: int) -> bool:
        cause = (self.inputs[:, feature] - self.level.centres[feature]) / self.level.scales[feature]
        return granger(self.ms - self.level.level_ms, cause, MAX_LAG).p_value < SIGNIFICANCE


@dataclass(frozen=True)
class _Fit:
    """A DLM fitted to the time before one gap."""

    history: TrainingWindow
    features: list[int]
    solution: Solution


class DlmImputer(Imputer):
    """The dynamic linear model (DLM). Without a breathing feature that helps, the Gaussian process stands in."""

    def __init__(self, *, select: bool = True) -> None:
        self._select = select
        self._fallback = GaussianProcessImputer()

    def forecast(self, observations: Observations, start_s: float) -> ForecastModel:
        if fit := self._fit(observations, start_s):
            return fit.history.forecast(fit.features, fit.solution.states[-1])
        return self._fallback.forecast(without_breathing(observations), start_s)

    def bridge(self, observations: Observations, start_s: float, stop_s: float) -> Floats:
        """The variances are from before the gap. The states are smoothed over both its edges."""
        fit = self._fit(observations, start_s)
        if not fit:
            return self._fallback.bridge(without_breathing(observations), start_s, stop_s)
        history = fit.history
        steps = range(history.steps.start, steps_over(start_s, max(stop_s, observations.t[-1])).stop)
        design, level_ms = history.design(observations.inputs(steps), fit.features), history.level.level_ms
        states = (
            DynamicRegression(tachogram(observations, steps) - level_ms, design).solve(fit.solution.variances).states
        )
        curve: Floats = level_ms + (design * states).sum(axis=1)
        return curve[len(history.steps) - 1 :][: len(steps_over(start_s, stop_s))]

    def _fit(self, observations: Observations, start_s: float) -> _Fit | None:
        history = TrainingWindow(observations, start_s)
        features = [feature for feature in history.features if not self._select or history.helps(feature)]
        if not features:
            return None
        model = DynamicRegression(history.ms - history.level.level_ms, history.design(history.inputs, features))
        return _Fit(history, features, model.fit())


def without_breathing(observations: Observations) -> Observations:
    return replace(observations, breathing=observations.breathing[:0])
