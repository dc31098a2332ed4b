"""The median of the last few values."""

from array import array


class RunningMedian:
    """A ring of values, and the same values in order."""

    def __init__(self, capacity: int) -> None:
        self.capacity = capacity
        self.ring = array("i", [0] * capacity)
        self.ordered = array("i", [0] * capacity)
        self.slot = 0
        self.count = 0

    def add(self, value: int) -> None:
        place = self.count
        if place == self.capacity:  # The oldest value leaves a hole, which then moves to where the new one belongs.
            place = 0
            while self.ordered[place] != self.ring[self.slot]:
                place += 1
        else:
            self.count += 1
        while place and self.ordered[place - 1] > value:
            self.ordered[place] = self.ordered[place - 1]
            place -= 1
        while place + 1 < self.count and self.ordered[place + 1] < value:
            self.ordered[place] = self.ordered[place + 1]
            place += 1
        self.ordered[place] = self.ring[self.slot] = value
        self.slot = (self.slot + 1) % self.capacity

    def median(self) -> int:
        """Of an even count, the lower middle value. 0 if there is none."""
        return self.ordered[(self.count - 1) >> 1] if self.count else 0
