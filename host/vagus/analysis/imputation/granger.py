"""Granger's test: does the past of one series help to predict another, beyond that one's own past?"""

from dataclasses import dataclass
from math import exp, lgamma, log

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from vagus.arrays import Floats

MIN_ROWS_PER_WEIGHT = 3


@dataclass(frozen=True)
class Causality:
    """The outcome of a Granger test."""

    lag: int  # In steps; 0 if there was too little to test.
    p_value: float


def granger(effect: Floats, cause: Floats, longest_lag: int) -> Causality:
    """The F-test at the lag with the lowest AIC. A step is left out if it or one of its lags is NaN."""
    rows = _lagged(effect, cause, longest_lag)
    if len(rows) < MIN_ROWS_PER_WEIGHT * rows.shape[1] or not np.ptp(rows[:, 1:3], axis=0).all():
        return Causality(0, 1.0)
    # Every lag is judged on the same rows, or their AICs could not be compared.
    weights = 1 + 2 * np.arange(1, longest_lag + 1)
    lag = 1 + int(np.argmin(len(rows) * np.log(nested_errors(rows)[weights]) + 2 * weights))
    rows = _lagged(effect, cause, lag)
    errors = nested_errors(np.c_[rows[:, 0], rows[:, 1:-1:2], rows[:, 2:-1:2], rows[:, -1]])
    alone, helped, freedom = errors[1 + lag], errors[-1], len(rows) - 2 * lag - 1
    return Causality(lag, f_tail((alone / helped - 1) * freedom / lag, lag, freedom))


def _lagged(effect: Floats, cause: Floats, lag: int) -> Floats:
    """Columns of 1, the effect and the cause one step ago, both two steps ago, and so on, and the effect now."""
    if len(effect) <= lag:
        return np.zeros((0, 2 * lag + 2))
    past = sliding_window_view(np.c_[effect, cause][:-1], lag, axis=0)[:, :, ::-1].transpose(0, 2, 1)
    rows = np.c_[np.ones(len(past)), past.reshape(len(past), -1), effect[lag:]]
    whole: Floats = rows[np.isfinite(rows).all(axis=1)]
    return whole


def nested_errors(rows: Floats) -> Floats:
    """At index n, the sum of squares left by regressing the last column on the first n."""
    parts = np.asarray(np.linalg.qr(rows, "r"))[:, -1] ** 2
    errors: Floats = np.cumsum(parts[::-1])[::-1] + 1e-20 * parts.sum() + 1e-200  # Rounding is no evidence.
    return errors


def f_tail(f: float, above: int, below: int) -> float:
    """The chance that an F variable with these degrees of freedom exceeds `f`."""
    a, b, x = below / 2, above / 2, below / (below + above * max(f, 0))
    return _incomplete_beta(a, b, x) if x < (a + 1) / (a + b + 2) else 1 - _incomplete_beta(b, a, 1 - x)


def _incomplete_beta(a: float, b: float, x: float) -> float:
    """Regularised, by its hypergeometric series, whose terms fall from the first if x < (a + 1) / (a + b + 2)."""
    if x <= 0:
        return 0.0
    n = np.arange(50 + int(40 / (1 - x)))
    series = 1 + float(np.cumprod(x * (a + b + n) / (a + 1 + n)).sum())
    return series / a * exp(a * log(x) + b * log(1 - x) + lgamma(a + b) - lgamma(a) - lgamma(b))
