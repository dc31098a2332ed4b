"""A dynamic linear regression: y(t) = design(t) . state(t) + noise, where each state is a random walk.

The likelihood is exact, with a diffuse first state, but takes no Kalman filter, whose loop over the steps is slow in
Python. A random walk is a straight line between knots plus a Brownian bridge within each block, and the bridges are
independent. That leaves one small matrix for each block, all inverted in one call, and one matrix for the knots.
"""

from dataclasses import dataclass
from math import log, pi

import numpy as np

from vagus.arrays import Floats

BLOCK = 25  # Steps. It balances the cost of the blocks against that of the knots.
MAX_ITERATIONS = 18  # Bounds the time of a fit.
TOLERANCE = 0.005  # In log-likelihood.
FLOOR = 1e-8  # The least variance, as a share of the mean square step that a static regression leaves.
MIN_STEP_VARIANCE = 1e-4
RIDGE = 1e-7  # Holds a state still if the data say nothing about it.


@dataclass(frozen=True)
class Solution:
    """The smoothed states and the likelihood at one set of variances."""

    variances: Floats  # Of the noise, then of each state's step.
    log_likelihood: float
    states: Floats  # A row for each step, given all the data. After the last observation this is the forecast.
    slope: Floats  # Of the log-likelihood, by each variance.
    curvature: Floats  # The average of the observed and the expected information.


class DynamicRegression:
    """The model on one series and its design matrix."""

    def __init__(self, y: Floats, design: Floats) -> None:
        """`y` is NaN where it is missing. `design` has a row for each step, and columns of about unit size."""
        self._steps, self._width = design.shape
        self._blocks = blocks = -(-len(y) // BLOCK)
        y = np.r_[y, np.full(blocks * BLOCK - len(y), np.nan)]
        seen = np.isfinite(y)
        self._count = int(seen.sum())
        self._design = np.pad(design, ((0, len(y) - len(design)), (0, 0))) * seen[:, None]
        # The first state is free, so taking out the static regression changes nothing but the rounding.
        self._static = np.linalg.lstsq(self._design, np.nan_to_num(y), rcond=1e-8)[0]
        y = y - self._design @ self._static
        self._step_variance = max(float(np.mean(np.diff(y[seen]) ** 2)), MIN_STEP_VARIANCE)
        self._y = np.nan_to_num(y).reshape(blocks, BLOCK, 1)
        # Knots lie halfway between steps, so that a block can be inverted even with no noise.
        share = (np.arange(BLOCK) + 0.5) / BLOCK
        bridge = BLOCK * (np.minimum.outer(share, share) - np.outer(share, share))
        rows = self._design.reshape(blocks, BLOCK, -1)
        noise = seen.reshape(blocks, BLOCK, 1) * np.eye(BLOCK)
        self._parts = np.array([noise, *(s[:, :, None] * s[:, None, :] * bridge for s in rows.transpose(2, 0, 1))])
        self._unseen = np.eye(BLOCK) - noise
        self._lines = np.concatenate([rows * (1 - share[:, None]), rows * share[:, None]], axis=2)
        self._ends = np.arange(blocks)[:, None] * self._width + np.arange(2 * self._width)  # Each block's knots.
        self._size = (blocks + 1) * self._width
        self._pairs = self._ends[:, :, None] * self._size + self._ends[:, None, :]
        self._rises = np.c_[-np.eye(self._width), np.eye(self._width)]  # Of each state, over a block.

    def fit(self) -> Solution:
        """Maximum likelihood, by Newton steps that keep every variance above its floor."""
        floor = FLOOR * self._step_variance
        guess = self.solve(self._step_variance * np.r_[FLOOR, 0.5, np.full(self._width - 1, 0.1)])
        # Newton's steps overshoot from far above, but the best common scale has a closed form.
        scale = 1 + 2 * (guess.variances @ guess.slope) / (self._count - self._width)
        best = self.solve(np.maximum(scale * guess.variances, floor))
        reach = 1.0
        for _ in range(MAX_ITERATIONS):
            step = reach * _newton_step(best, floor)
            if best.slope @ step < TOLERANCE:
                break
            trial = self.solve(np.maximum(best.variances + step, floor))
            if trial.log_likelihood > best.log_likelihood:
                best, reach = trial, min(2 * reach, 1.0)
            else:
                reach /= 3
        return best

    def solve(self, variances: Floats) -> Solution:
        walks = variances[1:]
        within = np.tensordot(variances, self._parts, 1) + self._unseen
        inverse = np.linalg.inv(within)
        gains = inverse @ self._lines
        shares = self._lines.transpose(0, 2, 1) @ gains + self._rises.T / (BLOCK * walks) @ self._rises
        precision = np.bincount(self._pairs.ravel(), shares.ravel()).astype(float).reshape(self._size, -1)
        precision[range(self._width), range(self._width)] += RIDGE / self._step_variance
        doubt = np.linalg.inv(precision)

        def weigh(columns: Floats) -> tuple[Floats, Floats]:
            """The inverse of the whole covariance times these columns, and the knots that they imply."""
            votes = np.zeros((self._size, columns.shape[2]))
            np.add.at(votes, self._ends, gains.transpose(0, 2, 1) @ columns)
            knots = doubt @ votes
            return (inverse @ columns - gains @ knots[self._ends]).reshape(-1, columns.shape[2]), knots

        pulls, knots = weigh(self._y)
        misfit = float(self._y.ravel() @ pulls.ravel())
        volume = _log_determinant(within) + _log_determinant(precision) + self._blocks * np.log(BLOCK * walks).sum()
        # The data's pull on each step of each walk. They sum to 0, because the first state is free.
        pushes = np.cumsum((self._design * pulls)[::-1], axis=0)[::-1]
        paths = np.cumsum(pushes, axis=0)
        effects = np.c_[pulls, self._design * paths]  # The covariance's derivative by each variance, times the pulls.
        near = doubt.ravel()[self._pairs]
        local = inverse - gains @ near @ gains.transpose(0, 2, 1)
        expected = self._parts.reshape(len(variances), -1) @ local.ravel()
        expected[1:] += (self._blocks - np.diag(self._rises @ near.sum(axis=0) @ self._rises.T) / BLOCK / walks) / walks
        return Solution(
            variances,
            -0.5 * (self._count * log(2 * pi) + volume + misfit),
            (self._static + knots[: self._width, 0] + walks * paths)[: self._steps],
            0.5 * (pulls.ravel() @ effects - expected),
            0.5 * effects.T @ weigh(effects.reshape(self._blocks, BLOCK, -1))[0],
        )


def _newton_step(at: Solution, floor: float) -> Floats:
    """The top of the quadratic model within the bounds, by an exact climb along each variance in turn."""
    rows, slopes, lowest = at.curvature.tolist(), at.slope.tolist(), (floor - at.variances).tolist()
    step = [0.0] * len(rows)
    for _ in range(20):
        for index, row in enumerate(rows):
            left = slopes[index] - sum(map(float.__mul__, row, step))
            step[index] = max(step[index] + left / row[index], lowest[index]) if row[index] > 0 else lowest[index]
    return np.array(step)


def _log_determinant(matrices: Floats) -> float:
    return float(np.linalg.slogdet(matrices)[1].sum())
