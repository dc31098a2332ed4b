"""Simulated boards on pseudo-terminals, so that a benchmark's daemon reads what real ones would send."""

import os
from array import array
from collections.abc import Sequence
from contextlib import ExitStack

import numpy as np

from vagus.chunks import Channel, Samples
from vagus.messages import Beat
from vagus.settings import Settings
from vagus.sources.board.reader import BoardReader
from vagus.sources.serial.text_lines import TextDecoder
from vagus.sources.sim import RATES_HZ, Simulator
from vagus.wiring import build_pipeline
from vagus_core import wire

STEP_RATE_HZ = 10  # As the firmware sends.
LINE_RATE_HZ = 250
SIGNALS = {"ecg": (wire.ECG, 12), "ppg": (wire.PPG, 18), "resp": (wire.RESP, 12)}


def record(kinds: Sequence[str], seconds: int, seed: int, lead_off_s: range) -> list[bytes]:
    """What a board sends at each step."""
    streams = [wire.Stream((SIGNALS[kind][0],), RATES_HZ[kind] * 1000, SIGNALS[kind][1]) for kind in kinds]
    encoder = wire.Encoder(1, streams, b"Bench")
    steps = []
    for second, block in enumerate(Simulator(kinds, seed=seed, seconds=seconds).blocks(1)):
        waves = [np.asarray(chunk.values) * 1000 for chunk in block if isinstance(chunk, Samples)]
        for step, pieces in enumerate(zip(*(np.array_split(wave, STEP_RATE_HZ) for wave in waves), strict=True)):
            data = b"" if step else bytes(encoder.frame[: encoder.description()])
            for stream, piece in zip(streams, pieces, strict=True):
                counts = array("i", piece.astype(int).tolist())
                data += encoder.frame[: encoder.samples(stream, counts, 0, len(counts), second in lead_off_s)]
            steps.append(data)
    return steps


def completing_steps(steps: Sequence[bytes], settings: Settings) -> dict[float, int]:
    """For each measured beat's `t`, the step after which a pipeline gives it."""
    reader, pipeline, found = BoardReader("bench"), None, dict[float, int]()
    for step, data in enumerate(steps):
        chunks = reader.feed(data, step / STEP_RATE_HZ)
        pipeline = pipeline or build_pipeline(reader.channels, settings)
        for chunk in chunks:
            found |= {each.t: step for each in pipeline.feed(chunk) if isinstance(each, Beat) and not each.imputed}
    return found


def printed(kinds: Sequence[str], seconds: int, seed: int) -> list[bytes]:
    """What a sketch prints: a line at each step."""
    t, columns = np.arange(seconds * LINE_RATE_HZ) / LINE_RATE_HZ, []
    for kind, chunk in zip(kinds, next(Simulator(kinds, seed=seed).blocks(seconds)), strict=True):
        assert isinstance(chunk, Samples)
        wave = np.asarray(chunk.values, float)
        columns.append(np.interp(t, np.arange(len(wave)) / RATES_HZ[kind], wave))
    rows = (1000 * np.transpose(columns)).astype(int).tolist()
    lines = [",".join(map(str, row)).encode() + b"\n" for row in rows]
    return [b"\n" + lines[0], *lines[1:]]  # A first line may be cut, so it is never read.


def completing_lines(lines: Sequence[bytes], kinds: Sequence[str], first: int, settings: Settings) -> dict[float, int]:
    """As `completing_steps`. Up to the `first`, the lines are taken at once."""
    channels = [Channel(kind, LINE_RATE_HZ) for kind in kinds]
    decoder, pipeline, found = TextDecoder([*channels]), build_pipeline(channels, settings), dict[float, int]()
    for step, data in enumerate([b"".join(lines[:first]), *lines[first:]], first - 1):
        for chunk in decoder.feed(data):
            found |= {each.t: step for each in pipeline.feed(chunk) if isinstance(each, Beat) and not each.imputed}
    return found


def plug_in(stack: ExitStack) -> tuple[int, str]:
    """The descriptor that a board writes to, and the port's name."""
    import tty  # Windows has none.

    board, port = os.openpty()
    stack.callback(os.close, board)
    stack.callback(os.close, port)
    tty.setraw(port)
    return board, os.ttyname(port)
