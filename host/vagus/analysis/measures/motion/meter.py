"""How much a person moves."""

from collections import deque
from collections.abc import Iterable, Mapping, Sequence
from math import log
from typing import NamedTuple

from vagus.analysis.channels.base import Seconds
from vagus.analysis.measures.motion.accelerometer import Movement, accelerometers
from vagus.chunks import Channel

MEASURES = ("log_motion_10s", "moving_share_30s")
MOVING_G = 0.05  # Over a sensor's noise, breathing and most typing; under a gesture or a step.
NOISE_G = 0.01  # Added before the logarithm, so that a quiet sensor and a noisy one agree at rest.
RECENT_S, LONG_S = 10, 30


class Motion(NamedTuple):
    """A person's movement in one second."""

    movements: Sequence[Movement]  # Of each accelerometer that works.
    size_g: float | None  # The RMS of the second.
    moving_share: float  # Of the last `RECENT_S`.
    inputs: Mapping[str, float]  # `MEASURES`, if they are known.
    level: float | None = None  # Of a `motion` signal, in its own unit.
    lying: bool | None = None  # Known only from an accelerometer on the chest.


class MotionMeter:
    """A person's accelerometers. The one that moves most counts."""

    def __init__(self, channels: Iterable[Channel]) -> None:
        self._accelerometers = accelerometers(channels)
        self._sizes: deque[float | None] = deque(maxlen=LONG_S)

    def advance(self, t: int, seconds: Seconds) -> Motion | None:
        """`None` with no accelerometer."""
        if not self._accelerometers:
            return None
        movements = [movement for each in self._accelerometers if (movement := each.advance(t, seconds))]
        self._sizes.append(max((movement.size_g for movement in movements), default=None))
        if not (recent := [size for size in list(self._sizes)[-RECENT_S:] if size is not None]):
            return Motion(movements, None, 0.0, {})
        inputs = {
            "log_motion_10s": log(NOISE_G + sum(recent) / len(recent)),
            "moving_share_30s": _moving_share([size for size in self._sizes if size is not None]),
        }
        return Motion(movements, self._sizes[-1], _moving_share(recent), inputs)


def _moving_share(sizes: list[float]) -> float:
    return sum(size > MOVING_G for size in sizes) / len(sizes)
