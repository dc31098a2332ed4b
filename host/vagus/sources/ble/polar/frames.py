"""Data frames: samples that are plain or delta-compressed, and pulse intervals."""

import struct
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Self

import numpy as np
from numpy.typing import NDArray

from vagus.sources.ble.polar.control import STREAM_MASK, Stream

Counts = NDArray[np.int64]

DELTA = 0x80
MAX_DELTA_BITS = 32
# By stream and frame type: the channels, and the bytes in one value.
LAYOUTS: dict[tuple[int, int], tuple[int, int]] = {
    (Stream.ECG, 0): (1, 3),
    (Stream.PPG, 0): (4, 3),
    (Stream.PPG, DELTA): (4, 3),
    (Stream.ACC, 0): (3, 1),
    (Stream.ACC, 1): (3, 2),
    (Stream.ACC, 2): (3, 3),
    (Stream.ACC, DELTA): (3, 2),
    (Stream.ACC, DELTA | 1): (3, 2),
}
_HEADER, _PULSE = struct.Struct("<BQB"), struct.Struct("<BHHB")
_INVALID, _CONTACT, _REPORTS_CONTACT = 1, 2, 4


@dataclass(frozen=True)
class PpiSample:
    """One pulse-to-pulse interval, as the sensor measured it."""

    rate_bpm: int
    interval_ms: int
    error_ms: int = 0
    valid: bool = True
    contact: bool | None = None

    @classmethod
    def decode(cls, packet: bytes) -> Self:
        rate_bpm, interval_ms, error_ms, flags = _PULSE.unpack(packet)
        contact = bool(flags & _CONTACT) if flags & _REPORTS_CONTACT else None
        return cls(rate_bpm, interval_ms, error_ms, not flags & _INVALID, contact)

    def encode(self) -> bytes:
        contact = 0 if self.contact is None else _REPORTS_CONTACT | _CONTACT * self.contact
        return _PULSE.pack(self.rate_bpm, self.interval_ms, self.error_ms, contact | _INVALID * (not self.valid))


@dataclass(frozen=True)
class Frame:
    """One notification of the data characteristic.

    `stamp_ns` is the device's time at the last sample. Every method raises `ValueError` for what it cannot read.
    """

    stream: int
    stamp_ns: int
    frame_type: int
    payload: bytes

    @classmethod
    def decode(cls, packet: bytes) -> Self:
        if len(packet) <= _HEADER.size:
            raise ValueError("a frame with no samples")
        stream, stamp_ns, frame_type = _HEADER.unpack_from(packet)
        return cls(stream & STREAM_MASK, stamp_ns, frame_type, packet[_HEADER.size :])

    def encode(self) -> bytes:
        return _HEADER.pack(self.stream, self.stamp_ns, self.frame_type) + self.payload

    @classmethod
    def of_samples(cls, stream: int, stamp_ns: int, frame_type: int, rows: Counts, blocks: Sequence[int] = ()) -> Self:
        """A delta frame starts a new block after each number of deltas in `blocks`."""
        _, size = LAYOUTS[stream, frame_type]
        if not frame_type & DELTA:
            return cls(stream, stamp_ns, frame_type, _pack(rows, 8 * size))
        payload, deltas = _pack(rows[0], 8 * size), np.diff(rows, axis=0)
        for start, stop in pairwise([0, *blocks, len(deltas)]):
            width = int(np.abs(deltas[start:stop]).max(initial=0)).bit_length() + 1
            payload += bytes([width, stop - start]) + _pack(deltas[start:stop], width)
        return cls(stream, stamp_ns, frame_type, payload)

    @classmethod
    def of_pulses(cls, pulses: Iterable[PpiSample]) -> Self:
        return cls(Stream.PPI, 0, 0, b"".join(pulse.encode() for pulse in pulses))

    def samples(self) -> Counts:
        """One row a sample, and one column a channel."""
        if (layout := LAYOUTS.get((self.stream, self.frame_type))) is None:
            raise self._unknown()
        channels, size = layout
        count = 1 if self.frame_type & DELTA else -(-len(self.payload) // (channels * size))
        rows, rest = _unpack(self.payload, 8 * size, count, channels)
        blocks = [rows]
        while rest:
            if len(rest) < 2 or rest[0] > MAX_DELTA_BITS:
                raise ValueError("a frame with a damaged block")
            rows, rest = _unpack(rest[2:], rest[0], rest[1], channels)
            blocks.append(rows)
        return np.concatenate(blocks).cumsum(axis=0) if self.frame_type & DELTA else rows

    def pulses(self) -> list[PpiSample]:
        if self.stream != Stream.PPI or self.frame_type:
            raise self._unknown()
        if len(self.payload) % _PULSE.size:
            raise ValueError("a frame that is cut off")
        return [
            PpiSample.decode(self.payload[at : at + _PULSE.size]) for at in range(0, len(self.payload), _PULSE.size)
        ]

    def _unknown(self) -> ValueError:
        return ValueError(f"frame type {self.frame_type:#04x} of stream {self.stream}, which vagus does not implement")


def _unpack(packed: bytes, width: int, count: int, channels: int) -> tuple[Counts, bytes]:
    """Rows of two's complement values of `width` bits, least significant first, and the bytes that follow them."""
    length = width * count * channels
    size = (length + 7) // 8
    if size > len(packed):
        raise ValueError("a frame that is cut off")
    bits = np.unpackbits(np.frombuffer(packed[:size], np.uint8), bitorder="little")[:length]
    weights = 1 << np.arange(width, dtype=np.int64)
    weights[-1:] *= -1
    return bits.reshape(count, channels, width) @ weights, packed[size:]


def _pack(values: Counts, width: int) -> bytes:
    return np.packbits(values.reshape(-1, 1) >> np.arange(width) & 1, bitorder="little").tobytes()
