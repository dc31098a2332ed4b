"""Turns the rows of a ring into frames."""

from array import array

from vagus_core.wire import Encoder, Stream
from vagus_device.links import Link
from vagus_device.ring import LEAD_OFF, RingBuffer


class Sender:
    """The reader of one ring, which sends ten frames of samples a second. Lost samples only move the counter."""

    def __init__(self, ring: RingBuffer, stream: Stream, encoder: Encoder, link: Link) -> None:
        self.ring = ring
        self.stream = stream
        self.encoder = encoder
        self.link = link
        self.rows = min(stream.capacity, ring.rate_mhz // 10_000)
        self.values = array("i", range(self.rows * ring.width))
        self.count = 0
        self.lead_off = False
        self.unreported = 0  # Samples lost since the last frame.

    def drain(self) -> None:
        ring, values, width = self.ring, self.values, self.ring.width
        head = ring.head  # What comes later waits, so that one sensor cannot keep the loop to itself.
        while ring.tail != head:
            first = ring.values[ring.tail]
            if first < 0:
                self.lose(-first)
            else:
                if (first == LEAD_OFF) != self.lead_off:
                    self.flush()
                    self.lead_off = first == LEAD_OFF
                for signal in range(width):
                    values[self.count * width + signal] = ring.values[ring.tail + signal]
                self.count += 1
                if self.count == self.rows:
                    self.flush()
            ring.advance()

    def lose(self, count: int) -> None:
        self.flush()
        self.stream.skip(count)
        self.unreported += count
        if self.unreported >= self.rows:
            self.send(self.encoder.tick(self.stream, self.lead_off))

    def flush(self) -> None:
        if self.count:
            self.send(self.encoder.samples(self.stream, self.values, 0, self.count, self.lead_off))
            self.count = 0

    def send(self, length: int) -> None:
        self.link.send(self.encoder.frame, length)
        self.unreported = 0

    def each_second(self) -> None:
        pass
