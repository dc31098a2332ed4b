"""The samples of one sensor, on their way from its driver to the main loop."""

from array import array

LEAD_OFF = 1 << 20  # In place of a sample, while an electrode is off.
MAX_GAP_SAMPLES = 1 << 20


class RingBuffer:
    """A queue with one writer and one reader. Each moves only its own index, so an interrupt needs no lock.

    A row holds a value for each of up to three signals, which is never negative, or starts with minus the number of
    samples lost there.
    """

    def __init__(self, signals: "tuple[int, ...]", rate_mhz: int, bits: int) -> None:
        self.signals = signals
        self.rate_mhz = rate_mhz
        self.bits = bits
        self.width = len(signals)
        self.size = rate_mhz * 3 // 2000 * self.width  # 1.5 s: longer than a write to a stalled USB port takes.
        self.values = array("i", range(self.size))
        self.head = 0
        self.tail = 0
        self.gap = 0  # Lost samples for which there was no row yet.

    def put(self, first: int, second: int = 0, third: int = 0) -> None:
        if self.gap:
            self.lose(0)
        if self.gap or not self.push(first, second, third):
            self.lose(1)

    def lose(self, count: int) -> None:
        self.gap = min(self.gap + count, MAX_GAP_SAMPLES)
        if self.gap and self.push(-self.gap, 0, 0):
            self.gap = 0

    def push(self, first: int, second: int, third: int) -> bool:
        head = self.head
        after = (head + self.width) % self.size
        if after == self.tail:
            return False
        self.values[head] = first
        if self.width > 1:
            self.values[head + 1] = second
            if self.width > 2:
                self.values[head + 2] = third
        self.head = after
        return True

    def advance(self) -> None:
        """Frees the row at `tail`, once it has been read."""
        self.tail = (self.tail + self.width) % self.size
