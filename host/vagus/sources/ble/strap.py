"""Any device with the standard Heart Rate Service."""

import logging
from collections.abc import AsyncGenerator, Sequence

from vagus.chunks import Channel, Chunk, Samples
from vagus.sources.base import Source
from vagus.sources.ble import heart_rate
from vagus.sources.ble.bluetooth import Link
from vagus.sources.ble.driver import Driver

log = logging.getLogger(__name__)


class HeartRateDriver(Driver):
    """The driver for a strap or a watch with the standard Heart Rate Service."""

    SERVICE = heart_rate.SERVICE

    def __init__(self, source: Source, name: str, signals: Sequence[str] = ()) -> None:
        super().__init__(source, name, signals)
        self.channels = [Channel("rr")]
        self._intervals = heart_rate.IntervalReader(name)

    async def stream(self, link: Link) -> AsyncGenerator[Sequence[Chunk], None]:
        await link.subscribe(heart_rate.MEASUREMENT)
        if set(self.signals) - {"rr"} and self.source.channels is not self.channels:
            log.warning("%s gives rr alone, in place of %s", self.name, ",".join(self.signals))
        self.source.channels = self.channels
        while True:
            intervals_ms = self._intervals.read(await link.receive())
            self.report(contact=self._intervals.contact)
            if intervals_ms:
                yield [Samples(self.channels[0], intervals_ms)]
