"""The size of 1 g in an accelerometer's own unit, which files and sketches seldom state."""

from collections import deque
from statistics import median

KEPT_S, MIN_S = 31, 3
MIN_MAGNITUDE = 0.5  # No unit is larger than g, so a smaller mean holds little or no gravity.
USUAL_UNITS = (1.0, 9.81, 1000.0)  # g, m/s² and milli-g.
SLACK = 1.2
MAX_SUSTAINED_G = 5.0  # No body keeps this up. If one seems to, an offset was taken for gravity.
DOUBT_S = 600


class GravityEstimator:
    """The estimate of 1 g, from the seconds in which the sensor is still."""

    def __init__(self, *, all_axes: bool) -> None:
        self._all_axes = all_axes
        self._pulls: deque[float] = deque(maxlen=KEPT_S)
        self._size = 0.0
        self._doubt_s = 0

    @property
    def size(self) -> float | None:
        return self._size if self._size and not self._doubt_s else None

    def add(self, pull: float) -> None:
        """Takes the length of a second's mean, when that can be trusted to be gravity."""
        self._pulls.append(pull)
        if len(self._pulls) < MIN_S or (usual := median(self._pulls)) < MIN_MAGNITUDE:
            return
        if self._all_axes:
            self._size = usual
        else:  # Only a part of gravity shows. Rounding up understates movement, which is the safe side.
            self._size = max(self._size, next((unit for unit in USUAL_UNITS if usual < SLACK * unit), usual))

    def check(self, movement: float) -> None:
        """Takes the sustained movement, each second."""
        self._doubt_s = DOUBT_S if 0 < MAX_SUSTAINED_G * self._size < movement else max(self._doubt_s - 1, 0)
