"""The shape of recent pulses, and the correction of a pulse's time by how it differs from that."""

from array import array

from vagus_core import const, fixed_point
from vagus_core.ppg_filter import UpstrokeFilter

_POINTS = const(40)  # A shape is every other slope,
_LEAD_STEPS = const(30)  # from this long before the upstroke. Both empirical.
_UNIT_NORM = const(1024)  # The norm of a shape, and a correlation of 1.

# How late a pulse is for each unit by which a point of its shape differs from the template. Fitted by ridge
# regression against the ECG's intervals: see docs/methods/ppg.md.
_DELAY_WEIGHTS_US = (
    7460, 2490, -1410, -1520, -1960, -3620, -3290, 1010, 2660, -3100, -3990, 5850, 8590, -3520, -11960, -6870,
    -2680, -5180, -1140, 6940, 3780, -5460, -10230, -12700, -10920, -4000, -940, -920, 1590, 2340, 3170, 8020,
    9210, 5970, 4900, 4520, 4350, 4650, 2330, 5530,
)  # fmt: skip
_MAX_DELAY_US = const(16_000)  # The largest correction. Empirical.


class PulseTemplate:
    """A running template of the slope around the upstroke."""

    def __init__(self) -> None:
        self.delays = array("i", _DELAY_WEIGHTS_US)
        self.mean_pulse = array("i", [0] * _POINTS)
        self.pulse = array("i", [0] * _POINTS)  # The last one compared: its mean is 0 and its norm `_UNIT_NORM`.
        self.roughness = 0  # Of that pulse: the energy of its differences, in log units.
        self.usual_roughness = 0

    def correlate(self, upstrokes: UpstrokeFilter, age: int) -> int:
        """The correlation with the template, from -1024 to 1024, of the pulse at an age in 1/256 of a sample."""
        mean = 0
        for point in range(_POINTS):
            at = (age >> 8) + _LEAD_STEPS - 2 * point
            self.pulse[point] = upstrokes.slope(at) + (
                (upstrokes.slope(at + 1) - upstrokes.slope(at)) * (age & 255) >> 8
            )
            mean += self.pulse[point]
        mean //= _POINTS
        peak = 1
        for point in range(_POINTS):
            peak = max(peak, abs(self.pulse[point] - mean))
        gain = (1 << 28) // peak
        energy = 1
        for point in range(_POINTS):
            self.pulse[point] = (self.pulse[point] - mean) * gain >> 16
            energy += self.pulse[point] * self.pulse[point]
        gain = (_UNIT_NORM << 16) // fixed_point.isqrt(energy)
        product = 0
        energy = 1
        for point in range(_POINTS):
            self.pulse[point] = self.pulse[point] * gain >> 16
            product += self.pulse[point] * self.mean_pulse[point]
            energy += self.mean_pulse[point] * self.mean_pulse[point]
        changes = 0
        for point in range(_POINTS - 1):
            change = self.pulse[point + 1] - self.pulse[point]
            changes += change * change
        self.roughness = fixed_point.coarse_log2(changes)
        return max(-_UNIT_NORM, min(product // fixed_point.isqrt(energy), _UNIT_NORM))

    def delay_us(self) -> int:
        """How much later than usual the last pulse compared arrived, to judge by how its shape differs."""
        total = 0
        for point in range(_POINTS):
            total += (self.pulse[point] - self.mean_pulse[point]) * self.delays[point]
        return max(-_MAX_DELAY_US, min(total >> 10, _MAX_DELAY_US))

    def update(self, weight: int) -> None:
        """Moves the template `weight`/32 of the way to the last pulse compared."""
        self.usual_roughness += ((self.roughness - self.usual_roughness) * weight + 16) >> 5
        for point in range(_POINTS):
            self.mean_pulse[point] += ((self.pulse[point] - self.mean_pulse[point]) * weight + 16) >> 5
