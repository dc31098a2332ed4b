"""A simulated chest, and a way to see what the pipeline measures of movement."""

import numpy as np

from vagus.analysis.state.machine import StateMachine
from vagus.settings import Settings
from vagus.wiring import build_pipeline


def watched(channels):
    """A pipeline with no model, and the list that gets each second's `Motion`. Entry `n` starts at `n` seconds."""
    pipeline = build_pipeline(channels, Settings(gap_method="line"), state_machine=StateMachine(lambda _: None))
    motions = []
    pipeline.on_second = lambda second: motions.append(second.measures.motion)
    return pipeline, motions


def measured(channels, chunks):
    """The messages, and each second's `Motion`."""
    pipeline, motions = watched(channels)
    return [message for chunk in chunks for message in pipeline.feed(chunk)] + pipeline.finish(), motions


def played(recording, block_s=30):
    return measured(recording.channels, (chunk for block in recording.blocks(block_s) for chunk in block))


def levels(motions):
    return [motion.level for motion in motions]


def chest(script, t):
    """Three axes in g, laid as a Polar H10's on a chest that slopes by 15°.

    `script` has (seconds, degrees of leaning back, action), where an action is `still`, `walk`, `fidget` or `swim`.
    """
    part = np.searchsorted(np.cumsum([seconds for seconds, _, _ in script]), t, "right").clip(0, len(script) - 1)
    tilt = np.radians(15 + np.array([degrees for _, degrees, _ in script]))[part]
    action = np.array([action for _, _, action in script])[part]
    down = np.array([-np.cos(tilt), 0 * t, np.sin(tilt)])
    sideways = np.array([[0], [1], [0]])
    steps = 0.25 * np.sin(2 * np.pi * 1.8 * t) * down + 0.1 * np.sin(2 * np.pi * 0.9 * t) * sideways
    strokes = 0.3 * np.sin(2 * np.pi * 0.9 * t) * sideways
    noise = np.random.default_rng(0).normal(size=down.shape) * np.where(action == "fidget", 0.1, 0.004)
    return down + steps * (action == "walk") + strokes * (action == "swim") + noise
