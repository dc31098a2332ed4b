"""How much a person moves."""

from collections import deque
from collections.abc import Mapping
from math import log

from vagus.analysis.channels.base import ChannelProcessor, ChannelSecond
from vagus.analysis.context.exercise import ExerciseDetector
from vagus.analysis.measures.motion.accelerometer import Accelerometer, Movement, accelerometers

MEASURES = ("log_motion_10s", "moving_share_30s")
MOVING_G = 0.05  # Over a sensor's noise, breathing and most typing; under a gesture or a step.
NOISE_G = 0.01  # Added before the logarithm, so that a quiet sensor and a noisy one agree at rest.
RECENT_S, LONG_S = 10, 30
SPOILING_SHARE = 0.5


class Motion:
    """With several accelerometers, the one that moves most counts."""

    def __init__(self) -> None:
        self._sensors: list[Accelerometer] | None = None
        self._sizes: deque[float | None] = deque(maxlen=LONG_S)
        self._recent: list[float] = []
        self._movements: list[Movement] = []
        self._exercise = ExerciseDetector()

    def advance(self, t: int, seconds: Mapping[ChannelProcessor, ChannelSecond]) -> None:
        if self._sensors is None:
            self._sensors = accelerometers(seconds)
        if not self._sensors:
            return
        self._movements = [movement for sensor in self._sensors if (movement := sensor.advance(t, seconds))]
        self._sizes.append(max((movement.size_g for movement in self._movements), default=None))
        self._recent = [size for size in list(self._sizes)[-RECENT_S:] if size is not None]

    def judge(self, log_rate: float | None) -> bool:
        """Whether the person is exercising or recovering. Call it once after each `advance`.

        `log_rate` is the logarithm of the heart rate over its baseline, if that is known.
        """
        if self._sensors:
            self._exercise.advance(self._movements, log_rate)
        return self._exercise.active

    @property
    def size_g(self) -> float | None:
        """The RMS movement of the last second."""
        return self._sizes[-1] if self._sizes else None

    @property
    def moving(self) -> bool | None:
        """Whether movement, or recovery from it, would spoil a resting baseline. `None` with no accelerometer."""
        if self._exercise.active:
            return True
        return _moving_share(self._recent) >= SPOILING_SHARE if self._recent else None

    def measures(self) -> dict[str, float]:
        if not self._recent:
            return {}
        return {
            "log_motion_10s": log(NOISE_G + sum(self._recent) / len(self._recent)),
            "moving_share_30s": _moving_share([size for size in self._sizes if size is not None]),
        }


def _moving_share(sizes: list[float]) -> float:
    return sum(size > MOVING_G for size in sizes) / len(sizes)
