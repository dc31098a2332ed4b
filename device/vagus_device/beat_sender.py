"""The low-power mode: the host's own detector runs on the board, and only its beats are sent."""

from array import array

from vagus_core.detector import GOOD, Detector
from vagus_core.wire import ECG, Encoder, Stream
from vagus_device.links import Link
from vagus_device.ring import LEAD_OFF, RingBuffer
from vagus_device.senders import Sender

TYPE_CHECKING = False
if TYPE_CHECKING:
    from vagus_device.heart_rate import HeartRateService

MAX_HOLD_MS = 30  # As on the host, lost samples repeat the last good one for this long before they are a gap.
BEAT_TIMEOUT_US = 10_000_000  # Without a beat for this long, fitness apps are told that contact is lost.


def detector_for(ring: RingBuffer) -> Detector:
    """Imports one detector only, to save memory."""
    if ring.signals[0] == ECG:
        from vagus_core.ecg import EcgDetector

        return EcgDetector(ring.rate_mhz)
    from vagus_core.ppg import PpgDetector

    return PpgDetector(ring.rate_mhz)


class BeatSender(Sender):
    """A sender that runs a detector on its ring's samples, and sends beats in their place."""

    def __init__(
        self, ring: RingBuffer, stream: Stream, encoder: Encoder, link: Link, service: "HeartRateService | None"
    ) -> None:
        Sender.__init__(self, ring, stream, encoder, link)
        self.service = service
        self.detector = detector_for(ring)
        self.sample = array("i", [0])
        self.origin = -1  # The first sample, from which the host also counts.
        self.max_hold = max(1, (MAX_HOLD_MS * ring.rate_mhz + 500_000) // 1_000_000)
        self.hold_left = 0
        self.unreported = ring.rate_mhz  # A tick goes first, so that the host has started before the first beat.
        self.since_beat_us = BEAT_TIMEOUT_US

    def drain(self) -> None:
        ring = self.ring
        head = ring.head
        while ring.tail != head:
            value = ring.values[ring.tail]
            ring.advance()
            if value < 0:
                self.lose(-value)
            elif value == LEAD_OFF:
                self.lead_off = True
                self.lose(1)
            else:
                if self.origin < 0:
                    self.origin = value
                self.sample[0] = value - self.origin
                self.lead_off = False
                self.hold_left = self.max_hold
                self.detect()
        if self.unreported >= ring.rate_mhz // 2000:
            self.send(self.encoder.tick(self.stream, self.lead_off))

    def lose(self, count: int) -> None:
        while count and self.hold_left:
            count -= 1
            self.hold_left -= 1
            self.detect()
        if count:
            self.detector.interrupt()
            self.stream.skip(count)
            self.unreported += count
            self.since_beat_us = BEAT_TIMEOUT_US

    def detect(self) -> None:
        detector = self.detector
        detector.feed(self.sample, 0, 1)
        while beat := detector.beats.take():
            self.link.send(self.encoder.frame, self.encoder.beat(self.stream, 0, beat.age_us, beat.follows))
            if self.service and beat.follows:
                self.service.add(self.since_beat_us - beat.age_us)
            self.since_beat_us = beat.age_us
        if self.since_beat_us < BEAT_TIMEOUT_US:
            self.since_beat_us += detector.sample_us
        self.stream.skip(1)
        self.unreported += 1

    def each_second(self) -> None:
        if self.service:
            self.service.publish(self.detector.condition == GOOD and self.since_beat_us < BEAT_TIMEOUT_US)
