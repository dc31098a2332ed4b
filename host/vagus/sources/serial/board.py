"""`serial:PORT`: a board that runs the vagus firmware."""

from collections.abc import AsyncGenerator, Sequence
from contextlib import aclosing

from vagus.chunks import Chunk
from vagus.sources.base import Source
from vagus.sources.board.reader import BoardReader
from vagus.sources.serial.port import SerialPort
from vagus.sources.url import SourceUrl

IF_SILENT = "reset the board, or put the firmware on it with `vagus flash`; any other device needs format="
GATHER_S = 0.005  # A board gathers samples itself. This is only for a frame that comes in pieces.


class BoardSource(Source):
    """A vagus board on a serial port."""

    def __init__(self, port: SerialPort) -> None:
        self._port = port
        self._reader = BoardReader(port.path)

    def check(self) -> None:
        self._port.check()

    async def stream(self) -> AsyncGenerator[Sequence[Chunk], None]:
        reading = self._port.read(IF_SILENT, gather_s=GATHER_S)
        async with aclosing(reading) as reads, aclosing(self._reader.read(self, reads)) as stream:
            async for chunks in stream:
                yield chunks


def board_source(url: SourceUrl, port: SerialPort) -> Source:
    if url.options.keys() & {"signals", "rate"}:
        raise url.error("a vagus board names its own signals and rates; for lines of numbers, add format=text")
    url.allow("format", "baud")
    return BoardSource(port)
