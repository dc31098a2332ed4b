"""A person's HLAC vectors at rest, and the distance from them."""

from collections.abc import Sequence
from functools import cached_property

import msgspec
import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from vagus.analysis.measures.hlac.features import HlacVector
from vagus.analysis.measures.hlac.method import HlacMethod
from vagus.arrays import Floats

HLAC_SCORE = "hlac_score"
THRESHOLD = 2  # The score above which the paper calls stress.
SPARE_S = 20  # A baseline needs this many usable seconds beyond one window.
BLOCK_S = 5  # Means this long show how rest varies: a pulse's place in the second has averaged out.
MAX_BLOCKS = 300
AXES = 12
RIDGE = 0.1  # Of the mean variance: what every direction is taken to vary by at least.
HELD_OUT = 12  # Windows.
SHORT_S = 120  # A baseline up to this long has seen little of how rest drifts.
MIN_SPREAD = 0.2  # Of the mean distance. A few overlapping windows can agree by chance.


class HlacReference(msgspec.Struct, frozen=True, dict=True):
    """The mean of the vectors at rest, and how far they lie from it."""

    centre: tuple[float, ...]
    axes: tuple[tuple[float, ...], ...]  # At right angles. A squared length is the share of variance discounted.
    mean_distance: float
    sd_distance: float

    @cached_property
    def _arrays(self) -> tuple[Floats, Floats]:
        return np.array(self.centre), np.array(self.axes).reshape(-1, len(self.centre))

    def score(self, vector: HlacVector) -> float | None:
        """The distance, in baseline standard deviations above the baseline's mean distance. None with no window."""
        if vector.window is None:
            return None
        return (float(_distance(vector.window, *self._arrays)) - self.mean_distance) / self.sd_distance


def fit_reference(method: HlacMethod, vectors: Sequence[HlacVector]) -> HlacReference | None:
    """From the baseline's vectors, in order. None while they are too few, or all alike."""
    if len(vectors) < method.window_s + SPARE_S:
        return None
    seconds = np.array([vector.second for vector in vectors])
    if not np.ptp(seconds, axis=0).any():
        return None
    windows = _means(seconds, method.window_s)
    if method.whitened:
        centre, axes = _whiten(seconds)
        distances = _fair_distances(seconds, method.window_s, _distance(windows, centre, axes))
        spread = max(distances.std(), MIN_SPREAD * distances.mean())
    else:
        centre, axes = windows.mean(axis=0), np.zeros((0, seconds.shape[1]))
        distances = _distance(windows, centre, axes)
        spread = distances.std()
    if not spread > 0:
        return None
    return HlacReference(
        tuple(centre.tolist()), tuple(map(tuple, axes.tolist())), float(distances.mean()), float(spread)
    )


def _means(seconds: Floats, length_s: int, step_s: int = 1) -> Floats:
    means: Floats = sliding_window_view(seconds, length_s, axis=0)[::step_s].mean(axis=2)
    return means


def _distance(windows: Floats, centre: Floats, axes: Floats) -> Floats:
    offsets = windows - centre
    distances: Floats = np.sqrt((offsets**2).sum(axis=-1) - ((offsets @ axes.T) ** 2).sum(axis=-1))
    return distances


def _whiten(seconds: Floats) -> tuple[Floats, Floats]:
    """The centre, and the axes that make `_distance` a Mahalanobis distance with a ridge, up to a factor."""
    centre = seconds.mean(axis=0)
    blocks = _means(seconds, BLOCK_S, max(2, len(seconds) // MAX_BLOCKS)) - centre
    variances, directions = np.linalg.eigh(blocks.T @ blocks)
    largest = np.maximum(variances[-AXES:], 0)
    return centre, (directions[:, -AXES:] * np.sqrt(largest / (largest + RIDGE * variances.mean() + 1e-300))).T


def _fair_distances(seconds: Floats, window_s: int, fitted: Floats) -> Floats:
    """What new windows at rest can expect.

    A baseline's window is too near a fit that has seen it, and too far from one made of the remaining seconds alone.
    So the two distances are blended, and a short baseline takes the larger, cautious one.
    """
    starts = np.linspace(0, len(fitted) - 1, HELD_OUT).astype(int)
    spans = [slice(start, start + window_s) for start in starts]
    held_out = [_distance(seconds[span].mean(axis=0), *_whiten(np.delete(seconds, span, axis=0))) for span in spans]
    caution = min(1, SHORT_S / len(seconds))
    distances: Floats = caution * np.array(held_out) + (1 - caution) * fitted[starts]
    return distances
