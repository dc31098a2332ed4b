"""The timing of sources that stand in for a sensor."""

import asyncio
from abc import abstractmethod
from collections.abc import AsyncGenerator, Iterator, Sequence

from vagus.chunks import Chunk
from vagus.sources.base import Source

BLOCK_S = 0.1  # Of wall time.
MAX_BLOCK_S = 10.0  # Of signal.


class PacedSource(Source):
    """A source that gives each block of samples when it is due, at `speed` times real time."""

    live = False

    def __init__(self, speed: float) -> None:
        self._speed = speed

    @abstractmethod
    def blocks(self, block_s: float) -> Iterator[Sequence[Chunk]]: ...

    async def stream(self) -> AsyncGenerator[Sequence[Chunk], None]:
        block_s = min(BLOCK_S * max(self._speed, 0.1), MAX_BLOCK_S)
        clock = asyncio.get_running_loop().time
        start = clock()
        for count, block in enumerate(self.blocks(block_s), 1):
            await asyncio.sleep(start + count * block_s / self._speed - clock())
            yield block
