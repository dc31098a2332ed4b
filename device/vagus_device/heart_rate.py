"""The standard Heart Rate Measurement, which fitness apps read."""

from vagus_device.ble import BleLink

CONTACT = 0x02
CONTACT_SUPPORTED = 0x04
HAS_INTERVALS = 0x10
MAX_PACKET_BYTES = 20
MIN_RR_US = 240_000  # 250 bpm.
MAX_RR_US = 3_000_000  # 20 bpm.


class HeartRateService:
    """The Bluetooth Heart Rate Service's notifications: the rate, the contact and the R-R intervals."""

    def __init__(self, link: BleLink) -> None:
        self.link = link
        self.packet = bytearray(MAX_PACKET_BYTES)
        self.views = [memoryview(self.packet)[:length] for length in range(MAX_PACKET_BYTES + 1)]
        self.length = 2
        self.mean_us = 0

    def add(self, interval_us: int) -> None:
        if not MIN_RR_US <= interval_us <= MAX_RR_US:
            return
        self.mean_us += (interval_us - self.mean_us) >> 2 if self.mean_us else interval_us
        if self.length < MAX_PACKET_BYTES:
            ticks = (interval_us * 16 + 7812) // 15625  # Of 1/1024 s.
            self.packet[self.length] = ticks & 0xFF
            self.packet[self.length + 1] = ticks >> 8
            self.length += 2

    def publish(self, contact: bool) -> None:
        """Call it once a second. Intervals that could not be sent wait for the next call."""
        if not contact:
            self.mean_us = 0
        self.packet[0] = CONTACT_SUPPORTED | CONTACT * contact | HAS_INTERVALS * (self.length > 2)
        self.packet[1] = (60_000_000 + self.mean_us // 2) // self.mean_us if self.mean_us else 0
        if self.link.notify(self.link.heart_handle, self.views[self.length]) or self.link.central < 0:
            self.length = 2
