"""Movement and exercise. The made-up signals test plumbing; only the recordings say anything of accuracy."""

from itertools import groupby

import edfio
import numpy as np
import pytest

import vagus
from support import recordings
from support.wearer import states
from vagus.analysis.channels.acc import AccProcessor
from vagus.analysis.context.exercise import ExerciseDetector
from vagus.analysis.measures.motion.meter import MEASURES, MotionMeter
from vagus.sources.sim import Simulator

RAISED = np.log(1.4)


def acceleration(seconds, rate_hz=32, *, during=(20, np.inf), hz=1.8, g=0.25, jumble_g=0.0):
    """Three axes in g. Within `during` there is a cycle of size `g`, and irregular movement."""
    random, t = np.random.default_rng(0), np.arange(round(seconds * rate_hz)) / rate_hz
    knots = np.arange(0, seconds + 1, 0.2)
    jumble = np.array([np.interp(t, knots, random.normal(0, jumble_g, len(knots))) for _ in range(3)])
    cycle = g * np.array([0.7 * np.sin(np.pi * hz * t), 0 * t, np.sin(2 * np.pi * hz * t)])
    within = (t >= during[0]) & (t < during[1])
    return np.array([[0], [0.6], [0.8]]) + (cycle + jumble) * within + random.normal(0, 0.004, cycle.shape)


def activity(axes, rate_hz=32, log_rate=lambda t: RAISED):
    """Whether each second was active, and the `Motion` of the last."""
    processors = [AccProcessor(vagus.Channel("acc", rate_hz)) for _ in axes]
    for processor, values in zip(processors, axes, strict=True):
        processor.feed(values)
    meter, exercise, active = MotionMeter(each.channel for each in processors), ExerciseDetector(), []
    for t in range(1, processors[0].whole_s + 1):
        motion = meter.advance(t, {each.channel: each.pop_second() for each in processors})
        exercise.advance(motion.movements, log_rate(t))
        active.append(exercise.active)
    return np.array(active), motion


@pytest.mark.parametrize(("rate_hz", "unit"), [(10, 1), (25, 9.81), (51.2, 1000), (400, 16384)])
@pytest.mark.parametrize(("hz", "g"), [(1.5, 0.15), (2.8, 1.0)])
def test_walking_and_running_are_active_at_any_rate_and_unit(rate_hz, unit, hz, g):
    active, motion = activity(unit * acceleration(60, rate_hz, hz=hz, g=g), rate_hz, lambda t: None)
    assert not active[:25].any()
    assert active[45:].all()
    assert motion.size_g == pytest.approx(0.86 * g, rel=0.2)
    assert motion.moving_share == 1
    assert tuple(motion.inputs) == MEASURES


def test_running_from_the_first_sample_is_active():
    assert activity(acceleration(50, during=(0, 50), hz=2.8, g=1))[0][35:].all()


@pytest.mark.parametrize("movement", [{"g": 0, "jumble_g": 0.2}, {"g": 0, "jumble_g": 0.03}, {"hz": 11, "g": 0.15}])
@pytest.mark.parametrize("axes", [slice(3), slice(2, 3)])
def test_gesturing_typing_and_trembling_are_not_active_with_a_racing_heart(movement, axes):
    assert not activity(acceleration(400, **movement)[axes])[0].any()


def test_brisk_irregular_movement_is_active_only_with_a_racing_heart():
    axes = acceleration(80, g=0, jumble_g=0.42)
    assert activity(axes)[0][-1]
    assert not activity(axes, log_rate=lambda t: 0.0)[0].any()


@pytest.mark.parametrize(
    ("log_rate", "end"),
    [(lambda t: RAISED, 445), (lambda t: RAISED * (t < 320), 340), (lambda t: 0.0, 285), (lambda t: None, 310)],
)
def test_recovery_lasts_until_the_heart_has_slowed_but_no_longer_than_the_exercise(log_rate, end):
    active, motion = activity(acceleration(480, during=(20, 220)), log_rate=log_rate)
    assert [key for key, _ in groupby(active)] == [False, True, False]
    assert np.flatnonzero(active)[-1] == pytest.approx(end, abs=12)
    assert motion.moving_share == 0


def test_one_axis_is_enough():
    assert activity(9.81 * acceleration(60)[2:])[0][-1]


def test_each_of_two_accelerometers_has_its_own_scale():
    active, motion = activity([*1000 * acceleration(60, g=0), *acceleration(60)])
    assert active[-1]
    assert motion.size_g == pytest.approx(0.215, rel=0.1)


@pytest.mark.parametrize(("unit", "offset"), [(1, 0), (9.81, 0.2), (1000, 5)])
def test_data_without_gravity_is_not_taken_for_exercise(unit, offset):
    axes = acceleration(90, g=0, jumble_g=0.1)
    axes[:, : 20 * 32] = [[0], [0.6], [0.8]]
    active, motion = activity(unit * (axes - [[0], [0.6], [0.8]]) + offset)
    assert not active.any()
    assert (motion.size_g, motion.inputs) == (None, {})


@pytest.mark.parametrize("value", [0.0, np.nan, np.inf, 1e300])
def test_a_dead_accelerometer_says_nothing(value):
    active, motion = activity(np.full((3, 640), value))
    assert (active.any(), motion.size_g, motion.inputs) == (False, None, {})


def test_cuts_cannot_matter_and_missing_time_is_lost_samples():
    def run(pieces, gap):
        rr, axes = vagus.Channel("rr"), [vagus.Channel("acc", 25.6) for _ in range(3)]
        pipeline = vagus.Pipeline([rr, *axes], baseline_s=30)
        chunks = [vagus.Samples(rr, [800] * 110)]
        for axis, values in zip(axes, acceleration(85, 25.6, during=(40, 85)), strict=True):
            chunks += [vagus.Samples(axis, piece) for piece in np.array_split(values[:1792], pieces)]
            chunks += [gap(axis), vagus.Samples(axis, values[1920:])]
        return states([message for chunk in chunks for message in pipeline.feed(chunk)] + pipeline.finish())

    whole = run(1, lambda axis: vagus.Missing(axis, 5))
    assert whole == run(333, lambda axis: vagus.Samples(axis, [np.nan] * 128))
    assert (whole[73].state, whole[73].motion_g) == ("active", None)
    assert whole[80].motion_g > 0.1


@pytest.mark.parametrize(("kinds", "state", "size_g"), [(["ppg", "acc"], "active", 0.23), (["ppg"], "calm", None)])
def test_the_simulated_wearer_walks(kinds, state, size_g):
    source = Simulator(kinds, seconds=80, walk_s=50)
    pipeline = vagus.Pipeline(source.channels, baseline_s=30)
    found = states([message for block in source.blocks(10) for chunk in block for message in pipeline.feed(chunk)])
    assert found[50].state == "calm"
    assert (found[80].state, found[80].motion_g) == (state, pytest.approx(size_g, abs=0.02))


@pytest.mark.parametrize(("name", "least", "most"), [("cycling", 0.9, 1), ("wearable-stress", 0, 0.02)])
def test_real_wrists_are_active_on_a_bicycle_and_not_at_a_desk(name, least, most):
    shares = []
    for path in sorted(recordings(name).glob("*.edf"))[:4]:
        axes = [signal.data for signal in edfio.read_edf(path).signals if signal.label.startswith("ACC")]
        shares.append(activity(axes)[0][150:].mean())
    assert least <= min(shares) <= max(shares) <= most
