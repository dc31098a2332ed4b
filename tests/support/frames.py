"""A board's bytes, made by the real encoder."""

from array import array

import numpy as np

from vagus_core import wire


class Sender:
    """A board's encoder, which gives each frame as bytes."""

    def __init__(self, *streams, boot=1):
        self.streams = streams
        self.encoder = wire.Encoder(boot, list(streams), b"Test board")

    def __call__(self, method, *arguments):
        return bytes(self.encoder.frame[: getattr(self.encoder, method)(*arguments)])

    def samples(self, number, rows, lead_off=False):
        values = array("i", np.ravel(rows).astype(int).tolist())
        return self("samples", self.streams[number], values, 0, len(rows), lead_off)

    def play(self, values, size=25):
        """The first stream's samples, with a description before every ten frames."""
        pieces = [values[start : start + size] for start in range(0, len(values), size)]
        return b"".join(self("description") * (i % 10 == 0) + self.samples(0, rows) for i, rows in enumerate(pieces))


def ecg_stream(bits=16):
    return wire.Stream((wire.ECG,), 250_000, bits)


def sealed(data):
    """A frame, with the CRC that these bytes need."""
    crc = wire.crc16(data, 0, len(data))
    return data + bytes(crc >> shift & 0x7F | 0x80 for shift in (0, 7, 14))
