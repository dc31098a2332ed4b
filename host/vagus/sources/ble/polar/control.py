"""The packets of the control point, by which streams are listed, started and stopped."""

import struct
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from enum import IntEnum
from typing import Self

SERVICE = "fb005c80-02e7-f387-1cad-8acd2d8df0c8"
CONTROL = "fb005c81-02e7-f387-1cad-8acd2d8df0c8"
DATA = "fb005c82-02e7-f387-1cad-8acd2d8df0c8"

LIST, START, STOP = 1, 2, 3
RATE, RESOLUTION, RANGE, CHANNELS, FACTOR = 0, 1, 2, 4, 5
SUCCESS, ALREADY_IN_STATE = 0, 6
STREAM_MASK = 0x3F

_FEATURES, _REPLY, _STOPPED = b"\x0f", b"\xf0", b"\x01"
_FORMATS = {RATE: "<H", RESOLUTION: "<H", RANGE: "<H", 3: "<I", CHANNELS: "<B", FACTOR: "<f"}
_REASONS = {
    3: "not supported",
    ALREADY_IN_STATE: "already running",
    7: "wrong resolution",
    8: "wrong rate",
    9: "wrong range",
    10: "the link's MTU is too small",
    12: "busy, or in another mode",
    13: "in the charger",
}

Settings = Mapping[int, Sequence[float]]


class Stream(IntEnum):
    """A kind of stream, numbered as Polar numbers its measurement types."""

    ECG = 0
    PPG = 1
    ACC = 2
    PPI = 3


def decode_features(packet: bytes) -> set[Stream]:
    bitmap = packet[1] if packet.startswith(_FEATURES) and len(packet) > 1 else 0
    return {stream for stream in Stream if bitmap >> stream & 1}


def encode_features(streams: Iterable[Stream]) -> bytes:
    return _FEATURES + bytes([sum(1 << stream for stream in streams), 0])


def decode_stopped(packet: bytes) -> set[int]:
    """The streams that a device says, unasked, it has stopped."""
    return {byte & STREAM_MASK for byte in packet[1:]} if packet.startswith(_STOPPED) else set()


def decode_settings(packet: bytes) -> Settings:
    """As far as they can be read: an H10 ends a reply with a stray byte, and an unknown setting has no known size."""
    settings = {}
    while len(packet) >= 2 and (form := _FORMATS.get(packet[0])):
        end = 2 + packet[1] * struct.calcsize(form)
        if end > len(packet):
            break
        settings[packet[0]] = [value for (value,) in struct.iter_unpack(form, packet[2:end])]
        packet = packet[end:]
    return settings


def encode_settings(settings: Settings) -> bytes:
    return b"".join(
        bytes([setting, len(values)]) + b"".join(struct.pack(_FORMATS[setting], value) for value in values)
        for setting, values in settings.items()
    )


@dataclass(frozen=True)
class Request:
    """A command that is written to the control point."""

    operation: int
    stream: int
    settings: Settings = field(default_factory=dict)

    @classmethod
    def decode(cls, packet: bytes) -> Self:
        if len(packet) < 2:
            raise ValueError("a request that is cut off")
        return cls(packet[0], packet[1], decode_settings(packet[2:]))

    def encode(self) -> bytes:
        return bytes([self.operation, self.stream]) + encode_settings(self.settings)


@dataclass(frozen=True)
class Reply:
    """The control point's answer to a request. With `more`, the parameters go on in the next reply."""

    operation: int
    stream: int
    status: int = SUCCESS
    parameters: bytes = b""
    more: bool = False

    @classmethod
    def decode(cls, packet: bytes) -> Self:
        if len(packet) < 4 or not packet.startswith(_REPLY):
            raise ValueError("not a reply")
        return cls(packet[1], packet[2] & STREAM_MASK, packet[3], packet[5:], not packet[3] and any(packet[4:5]))

    def encode(self) -> bytes:
        return _REPLY + bytes([self.operation, self.stream, self.status, self.more]) + self.parameters

    @property
    def reason(self) -> str:
        return _REASONS.get(self.status, f"status {self.status}")
