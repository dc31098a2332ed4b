import edfio
import numpy as np
import pytest

import vagus
from support import recordings
from support.ppg import LAMPS, beat_times, ectopic_wave, lamp, pulse_wave
from support.wearer import simulated
from vagus.analysis.channels.ppg import PpgProcessor
from vagus.analysis.measures.pulse.rate_tracker import RateTracker


def process(samples, rate_hz):
    """The complete seconds."""
    processor = PpgProcessor(vagus.Channel("ppg", rate_hz))
    processor.feed(np.asarray(samples, float))
    return list(processor.seconds)[:-1]


def tracked_bpm(seconds, rate_hz):
    channel, tracker, rates = vagus.Channel("ppg", rate_hz), RateTracker(), []
    for second in seconds:
        tracker.advance(channel, {channel: second})
        rates.append(tracker.log_bpm and np.exp(tracker.log_bpm))
    return rates


def assert_rejected(seconds, rate_hz, start, stop=None):
    judged = {(second.fault, second.quality, len(second.beats)) for second in seconds[start:stop]}
    assert judged == {("implausible", 0, 0)}
    assert set(tracked_bpm(seconds, rate_hz)[start:stop]) == {None}


@pytest.mark.parametrize("noise", [0.005, 0.08])
@pytest.mark.parametrize(("rate_hz", "flicker_hz"), [(49, 100), (49.7, 100), (25.3, 100), (99, 100), (123.3, 120)])
@pytest.mark.parametrize("kind", LAMPS)
def test_a_lamp_is_rejected_from_the_start(kind, rate_hz, flicker_hz, noise):
    assert_rejected(process(lamp(kind, 40, rate_hz, flicker_hz, noise), rate_hz), rate_hz, 9)


@pytest.mark.parametrize("kind", ["filament", "rectified", "pwm"])
def test_a_symmetric_flicker_is_rejected_at_any_frequency_and_in_changing_daylight(kind):
    samples = 300 + lamp(kind, 40, 100, 101.3) + np.linspace(0, 2, 4000) ** 2
    assert_rejected(process(samples, 100), 100, 5)


def test_a_finger_is_taken_out_and_put_back():
    pulses = pulse_wave(beat_times(30), 30, 49)
    seconds = process(np.concatenate([pulses, lamp("rectified", 30, 49), pulses]), 49)
    assert_rejected(seconds, 49, 35, 60)
    assert all(second.quality and not second.fault for second in seconds[5:29] + seconds[68:])
    assert not next(beat for second in seconds[60:] for beat in second.beats).follows


def test_lost_samples_do_not_let_a_lamp_through():
    samples = lamp("rectified", 40, 49)
    samples[1000:1010] = np.nan
    assert_rejected(process(samples, 49), 49, 5)


def test_a_lamp_after_a_real_finger_is_rejected():
    seconds = process(np.loadtxt(recordings("../failing/signals") / "lamp-flicker.txt"), 49)
    assert not any(second.fault for second in seconds[:150])
    assert_rejected(seconds, 49, 155)


@pytest.mark.parametrize("rate_hz", [25, 64, 100, 500])
@pytest.mark.parametrize("bpm", [40, 60, 120, 200])
def test_pulses_that_repeat_exactly_are_no_lamp(bpm, rate_hz):
    seconds = process(pulse_wave(beat_times(30, bpm, jitter=0), 30, rate_hz), rate_hz)
    assert not any(second.fault for second in seconds)


@pytest.mark.parametrize("samples", [simulated("ppg", 30), np.zeros(3000), np.arange(3000), np.full(3000, 1e300)])
def test_other_signals_are_no_lamp(samples):
    assert not any(second.fault for second in process(samples, 100))


@pytest.mark.parametrize("name", ["bidmc", "troika"])
def test_patients_and_runners_are_no_lamp(name):
    for path in sorted(recordings(name).glob("*.edf")):
        ppg = next(signal for signal in edfio.read_edf(path).signals if signal.label.startswith("PPG"))
        assert not any(second.fault for second in process(ppg.data, ppg.sampling_frequency))


@pytest.mark.parametrize(("size", "expected"), [(0.2, pytest.approx(72, rel=0.05)), (0, None)])
def test_the_tracker_never_halves_the_rate_in_bigeminy(size, expected):
    seconds = process(ectopic_wave(70, 50, size=size)[1], 50)
    assert tracked_bpm(seconds, 50)[40:] == [expected] * 30
