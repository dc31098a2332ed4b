"""The default way to fill a gap: a Gaussian process that follows the breathing and the heart's own rhythms.

The interval is a sum of parts. How much each part varies is fitted by maximum likelihood, so one that does not help,
breathing included, fades out by itself. A closed gap is tied to both its edges, and to its own length: a whole
number of intervals must fit into it.
"""

from dataclasses import replace

import numpy as np

from vagus.analysis.channels.breathing.history import STEPS_HZ
from vagus.analysis.imputation.imputer import (
    HISTORY_S,
    INPUTS,
    LEAD_STEPS,
    ForecastModel,
    Imputer,
    Observations,
    steps_over,
)
from vagus.analysis.imputation.kernels import DampedCosineKernel, Matern32Kernel
from vagus.analysis.imputation.tachogram import Tachogram
from vagus.arrays import Floats

MAX_INTERVALS = 180  # A fit's time grows with the cube of this.
ROUNDS = 6
REFIT_AFTER_S = 60
OUTLIER_SPREADS = 3
MIN_SPREAD_MS = 4
MIN_KNOWN_SHARE = 0.8  # The share of the time for which the breathing must be known.
INPUT_LIMIT = 2.0
BREATHING_HZ = (0.12, 0.7)
COUPLING_MEMORY_S = 120  # How long the present strength of the breathing's effect lasts.
STRIDE = 2  # A bridge is solved at every second step.

_LAGS_S = (np.arange(LEAD_STEPS + 10 * STEPS_HZ + 1) - LEAD_STEPS) / STEPS_HZ


def _responses(name: str, centres_s: Floats, width_s: float) -> Floats:
    """Smooth bumps over the lags of one input. The heart's response to that input is a mix of them."""
    bumps = np.exp(-0.5 * ((_LAGS_S[:, None] - centres_s) / width_s) ** 2)
    responses = np.zeros((len(_LAGS_S), len(INPUTS), len(centres_s)))
    responses[:, INPUTS.index(name)] = bumps / bumps.sum(axis=0)
    return responses.reshape(-1, len(centres_s))


_STEADY = _responses("waveform", np.arange(-1.25, 4.1, 0.25), 0.15)
_CHANGING = _responses("waveform", np.arange(0, 1.6, 0.5), 0.1)
_DEPTH = np.hstack(
    [_responses("magnitude", np.arange(-1, 3, 0.5), 0.3) / 2, _responses("magnitude", np.arange(0, 8.1, 2), 0.8)]
)


class GaussianProcessImputer(Imputer):
    """Gaussian process regression. It keeps the fitted variances from one gap to the next, for a while."""

    def __init__(self) -> None:
        self._variances = np.zeros(0)
        self._fitted_s = -np.inf

    def forecast(self, observations: Observations, start_s: float) -> ForecastModel:
        problem = _Regression(observations, start_s, start_s)
        return problem.forecast(self._fit(problem, start_s))

    def bridge(self, observations: Observations, start_s: float, stop_s: float) -> Floats:
        problem = _Regression(observations, start_s, stop_s)
        return problem.bridge(self._fit(problem, start_s))

    def _fit(self, problem: "_Regression", start_s: float) -> Floats:
        if start_s - self._fitted_s > REFIT_AFTER_S or len(self._variances) != problem.part_count:
            self._variances, self._fitted_s = problem.likeliest_variances(), start_s
        return self._variances


class _Regression:
    """The regression for one gap. Its points are the measured intervals, followed by a grid over the gap."""

    def __init__(self, observations: Observations, start_s: float, stop_s: float) -> None:
        self._start_s, self._stop_s = start_s, stop_s
        self._steps = steps_over(start_s, stop_s)
        near = observations.t > start_s - HISTORY_S
        t, ms = observations.t[near][-MAX_INTERVALS:], observations.ms[near][-MAX_INTERVALS:]
        self._count = len(t)
        self._points = np.r_[t, np.arange(self._steps.start, self._steps.stop + STRIDE - 1, STRIDE) / STEPS_HZ]
        level = float(np.median(ms))
        self._spread = 1.48 * float(np.median(abs(ms - level))) + MIN_SPREAD_MS
        self._offsets = (ms - level).clip(-OUTLIER_SPREADS * self._spread, OUTLIER_SPREADS * self._spread)
        self._model = ForecastModel(self._steps.start, level, limit=INPUT_LIMIT)
        self._drives: list[tuple[Floats, Floats, float]] = []  # Responses, their value at each point, their memory.
        breathing_hz = self._add_breathing(observations) or _strongest_hz(np.interp(self._history(), t, self._offsets))
        self._kernels: tuple[DampedCosineKernel | Matern32Kernel, ...] = (
            DampedCosineKernel(60),
            Matern32Kernel(3),
            DampedCosineKernel(10, 0.09),
            DampedCosineKernel(12, breathing_hz),
        )
        self.part_count = 1 + len(self._kernels) + len(self._drives)
        self._parts = self._covariances()

    def _history(self) -> Floats:
        return np.arange(self._points[0], self._start_s + 1, 1 / STEPS_HZ)

    def _add_breathing(self, observations: Observations) -> float | None:
        """Adds the parts that the breathing drives, if it is known, and gives its frequency."""
        span = steps_over(self._points[0], self._points.max())
        inputs = observations.inputs(range(span.start + LEAD_STEPS - len(_LAGS_S) + 1, span.stop + LEAD_STEPS))
        known = np.isfinite(inputs[:, 0])
        in_gap = np.isfinite(observations.inputs(self._steps)[:, 0])
        if min(known.mean(), in_gap.mean()) < MIN_KNOWN_SHARE or not inputs[known, 0].std():
            return None
        usual = np.nan_to_num(inputs[known])
        self._model = replace(
            self._model, centres=usual.mean(axis=0), scales=usual.std(axis=0) + 1e-9 * usual[:, 0].std()
        )
        inputs = self._model.standardised(inputs)
        place = self._points * STEPS_HZ - span.start
        before = np.minimum(place.astype(int), len(span) - 2)
        share = (place - before)[:, None]
        rows = before[:, None] + len(_LAGS_S) - 1 - np.arange(len(_LAGS_S))
        lagged = (1 - share) * inputs[rows].reshape(len(rows), -1) + share * inputs[rows + 1].reshape(len(rows), -1)
        for responses, memory_s in ((_STEADY, np.inf), (_CHANGING, COUPLING_MEMORY_S), (_DEPTH, np.inf)):
            values = lagged @ responses
            size = np.sqrt((values**2).sum(axis=1).mean()) + 1e-9
            self._drives.append((responses / size, values / size, memory_s))
        return _strongest_hz(inputs[:, 0])

    def _covariances(self) -> Floats:
        """Of each part between all points, at a variance of 1. The first part is noise."""
        apart_s = abs(self._points[:, None] - self._points)
        own = [kernel.covariance(apart_s) for kernel in self._kernels]
        driven = [
            values @ values.T * (DampedCosineKernel(memory_s).covariance(apart_s) if memory_s < np.inf else 1)
            for _, values, memory_s in self._drives
        ]
        return np.array([np.eye(len(apart_s)), *own, *driven])

    def _total(self, variances: Floats, parts: Floats) -> Floats:
        """With room for the level to be wrong, and a floor under the noise that keeps it invertible."""
        total: Floats = np.tensordot(variances, parts, 1) + self._spread**2 * (1 + 0.001 * parts[0])
        return total

    def likeliest_variances(self) -> Floats:
        """Each round scales a part's variance by how much of it the data show over how much the model expects."""
        parts = np.ascontiguousarray(self._parts[:, : self._count, : self._count])
        flat = parts.reshape(len(parts), -1)
        variances = np.full(len(parts), (self._offsets.var() + 0.01) / len(parts))
        for _ in range(ROUNDS):
            inverse = np.linalg.inv(self._total(variances, parts))
            pulls = inverse @ self._offsets
            shown, expected = flat @ np.outer(pulls, pulls).ravel(), flat @ inverse.ravel()
            variances = variances * (np.maximum(shown, 0) / np.maximum(expected, 1e-12)).clip(0.01, 100) ** 0.8
        return variances

    def forecast(self, variances: Floats) -> ForecastModel:
        count = self._count
        pulls = np.linalg.solve(self._total(variances, self._parts[:, :count, :count]), self._offsets)
        # The last interval ends up to one step after the forecast's first.
        ages_s = np.maximum(self._steps.start / STEPS_HZ - self._points[:count], 0)
        own, driven = np.split(variances[1:], [len(self._kernels)])
        modes = [kernel.mode(ages_s, variance * pulls) for kernel, variance in zip(self._kernels, own, strict=True)]
        weights = np.zeros(len(_LAGS_S) * len(INPUTS) if self._drives else 0)
        for (responses, values, memory_s), variance in zip(self._drives, driven, strict=True):
            weights += responses @ (variance * pulls * np.exp(-ages_s / memory_s) @ values[:count])
        level = self._model.level_ms + self._spread**2 * pulls.sum()
        return replace(self._model, level_ms=level, modes=np.array(modes), weights=weights.reshape(-1, len(INPUTS)))

    def bridge(self, variances: Floats) -> Floats:
        count, total = self._count, self._total(variances, self._parts)
        grid, times = self._points[count:], np.array(self._steps) / STEPS_HZ
        reach = np.linalg.solve(total[:count, :count], total[:count, count:])
        mean = self._model.level_ms + self._offsets @ reach
        doubt = total[count:, count:] - total[count:, :count] @ reach
        noise = variances[0] + 0.001 * self._spread**2
        doubt -= noise * np.eye(len(grid))
        # Beats laid along the mean miss the far edge. The correction goes where the curve is least sure.
        beats = Tachogram(self._steps.start, np.interp(times, grid, mean)).walk(self._start_s, self._stop_s)
        nearest = ((beats - grid[0]) * STEPS_HZ / STRIDE).round().astype(int).clip(0, len(grid) - 1)
        ends = np.bincount(nearest, minlength=len(grid))
        give = doubt @ ends + noise
        mean += give / (give @ ends) * (self._stop_s - beats[-1]) * 1000
        return np.asarray(np.interp(times, grid, mean))


def _strongest_hz(wave: Floats) -> float:
    """The centre of the strongest peaks among breathing frequencies."""
    hz = np.fft.rfftfreq(2048, 1 / STEPS_HZ)
    band = (hz >= BREATHING_HZ[0]) & (hz <= BREATHING_HZ[1])
    weights = abs(np.fft.rfft(wave * np.hanning(len(wave)), 2048)[band]) ** 4 + 1e-30
    return float(weights @ hz[band] / weights.sum())
