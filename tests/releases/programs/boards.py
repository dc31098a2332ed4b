"""Run by a release: prints, as JSON, what two boards with its firmware's encoder would send.

Between them they use every type of frame. Each heart beats at the given intervals, in milliseconds.
"""

import json
import sys
from array import array

import numpy as np

from vagus_core import wire

RATE_HZ, FRAME, LEAD_OFF_S = 250, 25, 60
BEAT_AGE_US = 20_000


def board(stream, name, frames):
    encoder = wire.Encoder(1, [stream], name)

    def encode(method, *arguments):
        return bytes(encoder.frame[: getattr(encoder, method)(*arguments)]).hex()

    return {"description": encode("description"), "frames": "".join(encode(*each) for each in frames(stream))}


def sampled(intervals_ms):
    """An ECG, whose electrodes then come off."""

    def frames(stream):
        beats_s = np.cumsum(intervals_ms) / 1000
        t = np.arange(int(beats_s[-1]) * RATE_HZ)[:, None] / RATE_HZ - beats_s
        ecg = (np.exp(-0.5 * (t / 0.01) ** 2) + 0.25 * np.exp(-0.5 * ((t - 0.24) / 0.045) ** 2)).sum(axis=1)
        counts = np.rint(1500 * ecg - 200 + np.random.default_rng(0).normal(0, 5, len(ecg))).astype(int)
        for values in counts.reshape(-1, FRAME):
            yield "samples", stream, array("i", values.tolist()), 0, FRAME, False
        for _ in range(LEAD_OFF_S * RATE_HZ // FRAME):
            yield "samples", stream, array("i", [0] * FRAME), 0, FRAME, True

    return board(wire.Stream((wire.ECG,), 1000 * RATE_HZ, 12), b"Sampler", frames)


def detected(intervals_ms):
    """Beats that the board has found itself, each after a tick."""

    def frames(stream):
        yield "fault", b"the test's own fault"
        for number, interval_ms in enumerate(intervals_ms):
            stream.skip(interval_ms * RATE_HZ // 1000)
            yield "samples", stream, array("i"), 0, 0, False
            yield "beat", stream, 0, BEAT_AGE_US, number > 0

    return board(wire.Stream((wire.ECG,), 1000 * RATE_HZ, 0), b"Detector", frames)


intervals = json.load(sys.stdin)
json.dump({"sampler": sampled(intervals["sampler"]), "detector": detected(intervals["detector"])}, sys.stdout)
