"""What `ble:` asks of the code for one kind of Bluetooth device."""

from abc import ABC, abstractmethod
from collections.abc import AsyncGenerator, Sequence
from dataclasses import replace
from typing import Any, ClassVar

from vagus.chunks import Chunk
from vagus.sources.base import Source
from vagus.sources.ble.bluetooth import Link


class Driver(ABC):
    """The code for one kind of Bluetooth device.

    One serves a source for life, so it can keep its channels and what it has learnt across reconnections.
    """

    SERVICE: ClassVar[str]  # The UUID by which its kind is known.

    def __init__(self, source: Source, name: str, signals: Sequence[str] = ()) -> None:
        """`name` is what messages call the device. `signals` are the kinds that the URL asks for, if any."""
        self.source = source
        self.name = name
        self.signals = signals

    async def accepts(self, link: Link) -> bool:
        """If not, the next driver is asked."""
        return link.serves(self.SERVICE)

    @abstractmethod
    def stream(self, link: Link) -> AsyncGenerator[Sequence[Chunk], None]:
        """As `Source.stream`, on a link that is up. It assigns `source.channels` before it yields.

        If it ends and the link is still up, the next driver is asked.
        """

    def report(self, **changes: Any) -> None:
        """Changes fields of the source's `Report`."""
        self.source.report = replace(self.source.report, **changes)
