"""`serial:PORT?format=cyton&signals=eeg:Fp1,eeg:Fp2,ecg,-&acc=on`: an OpenBCI Cyton, through its dongle."""

import logging
import re
import struct
from collections.abc import AsyncGenerator, Sequence
from contextlib import aclosing
from dataclasses import replace
from math import nan
from time import monotonic

from vagus.chunks import Channel, Chunk, Missing, Samples
from vagus.errors import VagusError
from vagus.sources.base import Source
from vagus.sources.serial.port import SerialPort
from vagus.sources.url import SourceUrl

log = logging.getLogger(__name__)

RATE_HZ = 250
INPUTS = 8
SITES = ("Fp1", "Fp2", "C3", "C4", "P7", "P8", "O1", "O2")
MICROVOLTS_PER_COUNT = 4.5e6 / 24 / (2**23 - 1)  # At the gain of 24, which a reset restores.
G_PER_COUNT = 0.000125

PACKET_BYTES = 33
HEADER, FOOTER = 0xA0, 0xC0  # The footer's low four bits say what the auxiliary bytes hold: 0 is acceleration.
COUNTER_MODULUS = 256
MIN_SYNC_PACKETS = 3

STOP, RESET, DETACH_DAISY, START = b"s", b"v", b"c", b"b"
ANSWER_TIMEOUT_S = 5.0
# A board that was switched off and on stays silent until it is started again.
SILENCE_TIMEOUT_S = 3.0
MAX_ANSWER_BYTES = 1024
REMEDY = "switch the Cyton to PC, and its dongle to GPIO 6, and check the battery"

Row = tuple[float, ...]
LOST: Row = (nan,) * (INPUTS + 3)


class CytonDecoder:
    """A decoder of the Cyton's packets.

    Bytes in, and one row a sample out: eight inputs in microvolts, then three axes in g. A lost sample is `LOST`.

    A packet has no checksum, and its header can occur in data. So it counts only if another header follows it, and
    its counter either is the expected one or is continued by the next packets.
    """

    def __init__(self) -> None:
        self.lost = 0
        self._bytes = b""
        self._expected: int | None = None
        self._axes: Row = (nan,) * 3

    def feed(self, data: bytes) -> list[Row]:
        data, at = self._bytes + data, 0
        rows: list[Row] = []
        while (at := data.find(HEADER, at)) >= 0 and at + PACKET_BYTES < len(data):
            counter = data[at + 1]
            count = 1 if counter == self._expected else MIN_SYNC_PACKETS
            if at + count * PACKET_BYTES >= len(data):
                break
            if not all(_is_packet(data, at + i * PACKET_BYTES, counter + i) for i in range(count)):
                at += 1
                continue
            lost = 0 if self._expected is None else (counter - self._expected) % COUNTER_MODULUS
            self.lost += lost
            rows += [*[LOST] * lost, self._row(data[at : at + PACKET_BYTES])]
            self._expected = (counter + 1) % COUNTER_MODULUS
            at += PACKET_BYTES
        self._bytes = data[at:] if at >= 0 else b""
        return rows

    def _row(self, packet: bytes) -> Row:
        if packet[-1] != FOOTER:
            self._axes = (nan,) * 3
        elif any(axes := struct.unpack_from(">3h", packet, 26)):  # Zeros stand between its slower readings.
            self._axes = tuple(axis * G_PER_COUNT for axis in axes)
        counts = (int.from_bytes(packet[at : at + 3], "big", signed=True) for at in range(2, 26, 3))
        return (*(count * MICROVOLTS_PER_COUNT for count in counts), *self._axes)


def _is_packet(data: bytes, at: int, counter: int) -> bool:
    end = at + PACKET_BYTES
    return data[at + 1] == counter % COUNTER_MODULUS and data[end - 1] & 0xF0 == FOOTER and data[end] == HEADER


class CytonSource(Source):
    """An OpenBCI Cyton. `columns` maps places in a decoder's row to their channels."""

    def __init__(self, port: SerialPort, columns: dict[int, Channel]) -> None:
        self.channels = list(columns.values())
        self._port = port
        self._columns = columns

    def check(self) -> None:
        self._port.check()

    async def stream(self) -> AsyncGenerator[Sequence[Chunk], None]:
        reading = self._port.read(REMEDY, start_command=STOP + RESET, stop_command=STOP, silence_s=SILENCE_TIMEOUT_S)
        async with aclosing(reading) as reads:
            await self._start(reads)
            decoder, received_at = CytonDecoder(), monotonic()
            async for data in reads:
                lost_before = decoder.lost
                rows, quiet_s = decoder.feed(data), monotonic() - received_at
                if not rows:
                    if quiet_s > ANSWER_TIMEOUT_S:
                        raise VagusError(f"{self._port.path} sends no Cyton packets: {REMEDY}")
                    continue
                received_at += quiet_s
                if lost := decoder.lost - lost_before:
                    unseen = _unseen_samples(quiet_s, len(rows))
                    self.report = replace(self.report, lost_samples=self.report.lost_samples + lost + unseen)
                    if unseen:
                        yield [Missing(channel, unseen / RATE_HZ) for channel in self.channels]
                yield [Samples(channel, [row[at] for row in rows]) for at, channel in self._columns.items()]

    async def _start(self, reads: AsyncGenerator[bytes, None]) -> None:
        if b"Daisy" in await self._answer(reads, b"OpenBCI"):
            # With it, every other packet would hold inputs 9 to 16.
            await self._port.write(DETACH_DAISY)
            await self._answer(reads, b"daisy removed")
            if self.report.device is None:
                log.warning("%s has a Daisy, which vagus does not read: only inputs 1 to 8 are on", self._port.path)
        self.report = replace(self.report, device="OpenBCI Cyton")
        await self._port.write(START)

    async def _answer(self, reads: AsyncGenerator[bytes, None], opening: bytes) -> bytes:
        """Packets of an earlier stream may come before it."""
        text, deadline_s = b"", monotonic() + ANSWER_TIMEOUT_S
        async for data in reads:
            text = text[-MAX_ANSWER_BYTES:] + data
            if answer := re.search(opening + rb".*?\$\$\$", text, re.DOTALL):
                return answer[0]
            if b"Failure" in text or monotonic() > deadline_s:  # The dongle says so when it cannot reach the board.
                break
        raise VagusError(f"no Cyton answers on {self._port.path}: {REMEDY}")


def _unseen_samples(quiet_s: float, counted: int) -> int:
    """The counter turns in about a second, so only the wait can show that whole turns were lost as well."""
    return COUNTER_MODULUS * max(0, round((quiet_s * RATE_HZ - counted) / COUNTER_MODULUS))


def cyton_source(url: SourceUrl, port: SerialPort) -> Source:
    url.allow("format", "signals", "acc", "baud")
    signals = [word.strip() for word in url.options.get("signals", ",".join(["eeg"] * INPUTS)).split(",")]
    if len(signals) > INPUTS:
        raise url.error(f"a Cyton has {INPUTS} inputs, and its Daisy is not supported: name at most {INPUTS} signals")
    columns: dict[int, Channel] = {}
    for at, signal in enumerate(signals):
        if signal.lower() in ("-", "skip"):
            continue
        kind, _, name = signal.partition(":")
        if (kind := kind.lower()) not in ("eeg", "ecg") or not re.fullmatch(r"([A-Za-z][\w-]{0,15})?", name):
            raise url.error(f"{signal!r} cannot be a Cyton's input: use eeg, eeg:SITE, ecg, or - for an unused one")
        name = name or (SITES[at] if kind == "eeg" else f"ecg{at + 1}" if signals.count(signal) > 1 else "")
        channel = Channel(kind, RATE_HZ, name=name, step=MICROVOLTS_PER_COUNT)
        if any(other.label.lower() == channel.label.lower() for other in columns.values()):
            raise url.error(f"two inputs are named {channel.label}: give each its own name, as in eeg:Fz")
        columns[at] = channel
    if not columns:
        raise url.error("every input is unused: name one, as in signals=ecg")
    if (acc := url.options.get("acc", "off")) not in ("on", "off"):
        raise url.error(f"acc must be on or off, not {acc!r}")
    if acc == "on":
        columns |= {INPUTS + at: Channel("acc", RATE_HZ, name=f"acc {axis}") for at, axis in enumerate("xyz")}
    return CytonSource(port, columns)
