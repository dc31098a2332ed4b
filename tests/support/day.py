"""A simulated day on a strap: a script of heart rates and movement, played through the pipeline."""

from typing import NamedTuple

import numpy as np

from support.wearer import states
from vagus import Channel, Samples
from vagus.settings import Settings
from vagus.wiring import build_pipeline

MINUTE, HOUR = 60, 3600
ACC_HZ = 16


class Part(NamedTuple):
    minutes: float
    bpm: float
    motion: float = 0
    lag_s: float = 5  # With which the heart nears its rate.
    breaths_per_min: float = 15
    swing: float = 0.025  # Of the rate, either way, with each breath.


def each_second(script, field):
    return np.repeat([getattr(part, field) for part in script], [round(part.minutes * MINUTE) for part in script])


def intervals(script, wander=0.01):
    """`wander` is the standard deviation of a slow drift in the rate, as a share."""
    random, rows = np.random.default_rng(0), []
    targets, lags, breaths, swings = (each_second(script, f) for f in ("bpm", "lag_s", "breaths_per_min", "swing"))
    t, bpm, phase, drift = 0.0, targets[0], 0.0, 0.0
    while (second := int(t)) < len(targets):
        step = 60 / bpm / (1 + drift + swings[second] * np.sin(phase) + random.normal(0, 0.008))
        t, phase = t + step, phase + 2 * np.pi * step * breaths[second] / 60
        bpm += (targets[second] - bpm) * min(step / lags[second], 1)
        drift += random.normal(0, wander * np.sqrt(2 * step / 60)) - drift * step / 60
        rows.append(1000 * step)
    return rows


class Day:
    """The states of a script. Times are in minutes."""

    def __init__(self, *script, unit=None, acc=None, wander=0.01, baseline_s=None, baseline=None):
        """`unit` scales the `motion` signal, which is left out without one. `acc` has three axes on a chest."""
        signals = {Channel("rr"): intervals(script, wander)}
        if unit:
            signals = {Channel("motion", 1): unit * each_second(script, "motion"), **signals}
        if acc is not None:
            placements = ("chest-vertical", "chest", "chest")
            signals |= {Channel("acc", ACC_HZ, placement=p): axis for p, axis in zip(placements, acc, strict=True)}
        settings = Settings(baseline_s=baseline_s, gap_method="line")
        pipeline = build_pipeline(list(signals), settings, baseline=baseline)
        self.messages = [m for item in signals.items() for m in pipeline.feed(Samples(*item))] + pipeline.finish()
        self._states = states(self.messages)

    def at(self, minute):
        return self._states[round(minute * MINUTE)]

    def seen(self, field, start, stop):
        return {getattr(self._states[t], field) for t in range(round(start * MINUTE), round(stop * MINUTE))}

    def share(self, state, start, stop):
        return np.mean([self._states[t].state == state for t in range(round(start * MINUTE), round(stop * MINUTE))])
