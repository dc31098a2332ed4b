"""`sim:?signals=ecg,ppg&speed=1&seed=0&seconds=420`: a made-up wearer, to show and test the plumbing."""

from collections import deque
from collections.abc import Iterator, Sequence
from itertools import count
from math import ceil, inf, pi, sin

import numpy as np
from numpy.typing import NDArray

from vagus.chunks import Channel, Chunk, Samples
from vagus.electrodes import TEN_TWENTY
from vagus.sources.paced import PacedSource
from vagus.sources.url import SourceUrl

FIRST_REST_S, STRESS_S, REST_S = 180, 120, 120  # Stress and rest then take turns for ever.
RAMP_S = 15
BREATH_HZ = 0.25
RATES_HZ = {"ecg": 250, "ppg": 100, "resp": 25, "acc": 50, "eeg": 250}
# Each heartbeat is a sum of bell curves: (seconds after the R peak, width in seconds, height).
WAVES = {
    "ecg": ((-0.16, 0.025, 0.12), (-0.025, 0.008, -0.12), (0, 0.01, 1), (0.028, 0.009, -0.22), (0.24, 0.045, 0.28)),
    "ppg": ((0.33, 0.055, 0.8), (0.44, 0.085, 0.55), (0.63, 0.11, 0.4)),
}
# Each axis of the accelerometer: (gravity in g, its swing in g while walking, the rate of that swing in Hz).
AXES = ((0.0, 0.2, 0.9), (0.6, 0.05, 0.9), (0.8, 0.25, 1.8))


def load_at(t: float) -> float:
    """From 0 (calm) to 1 (stressed)."""
    into = (t - FIRST_REST_S) % (STRESS_S + REST_S)
    return 0.0 if t < FIRST_REST_S else max(0.0, min(1.0, into / RAMP_S, 1 - (into - STRESS_S) / RAMP_S))


class Simulator(PacedSource):
    """A made-up wearer, who rests and is stressed by turns."""

    def __init__(
        self, kinds: Sequence[str], speed: float = 1, seed: int = 0, seconds: float = inf, walk_s: float = inf
    ) -> None:
        super().__init__(speed)
        self.channels: list[Channel] = []
        self._axes: dict[Channel, int] = {}
        for kind in kinds:
            if kind == "acc":
                axes = [Channel(kind, RATES_HZ[kind], name=f"acc {axis}", step=0.0005) for axis in "xyz"]
                self._axes |= {channel: axis for axis, channel in enumerate(axes)}
                self.channels += axes
            elif kind == "eeg":
                self.channels += [Channel(kind, RATES_HZ[kind], name=name) for name in TEN_TWENTY]
            else:
                self.channels.append(Channel(kind, RATES_HZ[kind], step=0.0005))
        self._walk_s = walk_s
        self._seed, self._seconds = seed, seconds

    def beat_times(self) -> Iterator[float]:
        """Under load the heart is faster, and follows breathing less."""
        random, t = np.random.default_rng(self._seed), 0.4
        while True:
            yield t
            load = load_at(t)
            swing = 0.04 * sin(2 * pi * BREATH_HZ * t) + 0.02 * sin(2 * pi * 0.1 * t) + random.normal(0, 0.008)
            t += 0.9 - 0.23 * load + swing * (1 - 0.65 * load)

    def blocks(self, block_s: float) -> Iterator[Sequence[Chunk]]:
        upcoming = self.beat_times()
        near = deque([next(upcoming)])
        noises = [np.random.default_rng([self._seed, index]) for index in range(len(self.channels))]
        for block in count():
            start_s, stop_s = block * block_s, min((block + 1) * block_s, self._seconds)
            if start_s >= self._seconds:
                return
            while near[-1] < stop_s + 1:
                near.append(next(upcoming))
            while near[0] < start_s - 2:
                near.popleft()
            chunks = []
            for channel, noise in zip(self.channels, noises, strict=True):
                rate = RATES_HZ[channel.kind]
                t = np.arange(ceil(start_s * rate), ceil(stop_s * rate)) / rate
                if channel in self._axes:
                    values = _acceleration(self._axes[channel], t, self._walk_s)
                elif channel.kind == "eeg":
                    values = _eeg(TEN_TWENTY.index(channel.name), t, self._seed)
                else:
                    values = _signal(channel.kind, t, near)
                chunks.append(Samples(channel, values + noise.normal(0, 0.004, len(t))))
            yield chunks


def _signal(kind: str, t: NDArray[np.float64], beats: Sequence[float]) -> NDArray[np.float64]:
    breath: NDArray[np.float64] = np.sin(2 * pi * BREATH_HZ * t)
    if kind == "resp":
        return breath
    since = t[:, None] - np.array(beats)
    heart = sum(height * np.exp(-0.5 * ((since - at) / width) ** 2).sum(axis=1) for at, width, height in WAVES[kind])
    return 0.05 * breath + heart


def _eeg(place: int, t: NDArray[np.float64], seed: int) -> NDArray[np.float64]:
    """In microvolts: tones that fall with frequency, and alpha, which is strongest behind and fades under load."""
    random = np.random.default_rng([seed, place, 1])
    hz = np.arange(2, 44) + random.random(42)
    tones = (12 / hz * np.sin(2 * pi * (hz * t[:, None] + random.random(42)))).sum(axis=1)
    load = np.array([load_at(each) for each in t.tolist()])
    return np.asarray(tones + (6 + place / 2) * (1 - 0.6 * load) * np.sin(2 * pi * 10 * t + place / 6))


def _acceleration(axis: int, t: NDArray[np.float64], walk_s: float) -> NDArray[np.float64]:
    gravity, swing, hz = AXES[axis]
    return gravity + swing * np.sin(2 * pi * hz * t) * (t >= walk_s)


def from_url(url: SourceUrl) -> Simulator:
    url.allow("signals", "speed", "seed", "seconds", "walk")
    kinds = url.options.get("signals", "ecg,ppg").split(",")
    seed = url.options.get("seed", "0")
    if url.target:
        raise url.error("options follow a question mark, as in sim:?speed=10")
    if not set(kinds) <= set(RATES_HZ):
        raise url.error(f"signals must be among {', '.join(RATES_HZ)}")
    if not seed.isdecimal():
        raise url.error(f"seed must be a whole number, not {seed!r}")
    if "walk" in url.options and "acc" not in kinds:
        raise url.error("only an accelerometer shows a walk: add acc to signals")
    seconds, walk_s = url.number("seconds") or inf, url.number("walk") or inf
    return Simulator(kinds, url.number("speed") or 1, int(seed), seconds, walk_s)
