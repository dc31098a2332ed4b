"""Forecasts the heartbeat interval through a gap, one step at a time, from the breathing that goes on.

The forecast is a level, plus modes that die away (what the heart was doing when it was lost), plus a weighted sum of
past inputs (the breathing). The host fits all three in floats. Intervals are in 1/256 ms, within +-2**19.
"""

from array import array

UNITS_PER_MS = 256
INPUT_ONE = 1 << 12  # Inputs are standardised, and lie within +-2**15.
GAIN_ONE = 1 << 20  # The gains of modes lie within +-2**20.


def scaled(value: int, gain: int) -> int:
    """value * gain / 2**20, rounded, with no product past 2**30."""
    return (value * (gain >> 10) + (value * (gain & 1023) >> 10) + 512) >> 10


class Forecast:
    """A linear state-space forecast of the R-R interval, with breathing as its input.

    `modes` has six numbers for each: its state x and y, and the gains xx, xy, yx and yy that give the next state.

    `weights` has `inputs` numbers for each lag, the newest first: what one standard deviation adds to the interval.
    """

    def __init__(self, level: int, modes: "array[int]", inputs: int, weights: "array[int]") -> None:
        self.level = level
        self.modes = modes
        self.inputs = inputs
        self.weights = weights
        self.past = array("i", [0] * len(weights))
        self.newest = 0

    def observe(self, values: "array[int]") -> None:
        """Takes the next value of each input."""
        size = len(self.past)
        if size:
            self.newest = (self.newest - self.inputs) % size
            for index in range(self.inputs):
                self.past[self.newest + index] = values[index]

    def step(self) -> int:
        """The interval now. The modes then move on by one step."""
        total = self.level
        size = len(self.past)
        for index in range(size):
            value = self.past[(self.newest + index) % size]
            weight = self.weights[index]
            total += (weight * (value >> 6) + (weight * (value & 63) >> 6) + 32) >> 6
        modes = self.modes
        for index in range(0, len(modes), 6):
            x = modes[index]
            y = modes[index + 1]
            total += x
            modes[index] = scaled(x, modes[index + 2]) + scaled(y, modes[index + 3])
            modes[index + 1] = scaled(x, modes[index + 4]) + scaled(y, modes[index + 5])
        return total
