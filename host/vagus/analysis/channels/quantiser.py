"""Turns samples in any unit into the integers that the core takes."""

import numpy as np
from numpy.typing import NDArray

MAX_COUNT = 1 << 24
TARGET_SPAN = 1 << 14  # Leaves room for a signal to grow a thousandfold or shrink a hundredfold.
MIN_SPAN = 1 << 7
RESCALE_AFTER_S = 3


class Quantiser:
    """The scale to counts: the channel's step, or else the signal's own size, reviewed once a second."""

    def __init__(self, step: float | None) -> None:
        self.step = None if step is None else float(step)
        self._fixed = step is not None
        self._origin: float | None = None
        self._low, self._high = np.inf, -np.inf
        self._small_seconds = 0

    def watch(self, values: NDArray[np.float64]) -> None:
        if self._origin is None:
            self._origin = float(values[0])
        if not self._fixed:
            low, high = _extremes(values)
            self._low, self._high = min(self._low, low), max(self._high, high)

    def counts(self, values: NDArray[np.float64]) -> NDArray[np.int32]:
        origin, step = self._origin, self.step
        assert step is not None
        assert origin is not None
        low, high = _extremes(values) if len(values) else (origin, origin)
        if max(high - origin, origin - low) / step <= MAX_COUNT:
            return np.rint((values - origin) / step).astype(np.int32)
        with np.errstate(over="ignore"):
            scaled = (values - origin) / step
        return np.rint(np.minimum(np.maximum(scaled, -MAX_COUNT), MAX_COUNT)).astype(np.int32)

    def review(self) -> bool:
        """Ends a second, and says whether the scale has changed."""
        low, high = self._low, self._high
        self._low, self._high = np.inf, -np.inf
        span = high - low
        if self._origin is None or not 1e-200 < span < 1e200:
            return False
        if self.step is not None:
            self._small_seconds = self._small_seconds + 1 if span < MIN_SPAN * self.step else 0
            in_range = max(high - self._origin, self._origin - low) < MAX_COUNT * self.step
            if in_range and self._small_seconds < RESCALE_AFTER_S:
                return False
        self.step, self._origin, self._small_seconds = span / TARGET_SPAN, low + span / 2, 0
        return True


def _extremes(values: NDArray[np.float64]) -> tuple[float, float]:
    """For a second of samples or less, this is several times faster than `min` and `max`."""
    return values.item(values.argmin()), values.item(values.argmax())
