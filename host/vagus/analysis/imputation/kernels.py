"""The kernels of the heart's own variation: each is the covariance of two intervals some seconds apart."""

from dataclasses import dataclass
from math import cos, exp, pi, sin

import numpy as np

from vagus.analysis.channels.breathing.history import STEPS_HZ
from vagus.arrays import Floats


@dataclass(frozen=True)
class DampedCosineKernel:
    """An oscillation that forgets its phase. At 0 Hz it is a drift."""

    memory_s: float
    hz: float = 0.0

    def covariance(self, apart_s: Floats) -> Floats:
        fading = np.exp(apart_s / -self.memory_s)
        return fading * np.cos(2 * pi * self.hz * apart_s) if self.hz else fading

    def mode(self, ages_s: Floats, pulls: Floats) -> list[float]:
        """The forecast's mode that continues the sum of `pulls` times the covariance with intervals of those ages."""
        state = pulls @ np.exp(ages_s * complex(-1 / self.memory_s, 2 * pi * self.hz))
        fading, turn = exp(-1 / (self.memory_s * STEPS_HZ)), 2 * pi * self.hz / STEPS_HZ
        return [state.real, state.imag, fading * cos(turn), -fading * sin(turn), fading * sin(turn), fading * cos(turn)]


@dataclass(frozen=True)
class Matern32Kernel:
    """A smooth rise or fall that does not repeat: the Matérn 3/2 covariance."""

    memory_s: float

    def covariance(self, apart_s: Floats) -> Floats:
        return (1 + apart_s / self.memory_s) * np.exp(apart_s / -self.memory_s)

    def mode(self, ages_s: Floats, pulls: Floats) -> list[float]:
        step = 1 / (self.memory_s * STEPS_HZ)
        x, y = float(pulls @ self.covariance(ages_s)), float(pulls @ np.exp(ages_s / -self.memory_s))
        return [x, y, exp(-step), step * exp(-step), 0.0, exp(-step)]
