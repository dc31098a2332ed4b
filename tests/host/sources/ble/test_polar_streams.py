"""Frames to chunks, with arrival times as they would be in real time."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from support.polar import H10, VERITY, ecg, ppg, schedule
from vagus.chunks import Missing
from vagus.sources.ble.polar.streams import MAX_LAG_S, StreamAligner

ECG, ACC = H10
STATED = {ECG.stream: 130, ACC.stream: 50}


def play(streams, waves, seconds, shift=lambda wave, t: 0, start_s=1000):
    """`shift` gives the error of a frame's stamp, or `None` to lose the frame."""
    rng, chunks = np.random.default_rng(0), []
    for t, wave, index in schedule(waves, seconds):
        if (shift_s := shift(wave, t)) is not None:
            chunks += streams.add_frame(wave.frame(index, shift_s), wave.factor or 1, start_s + t + rng.uniform(0, 0.2))
    return chunks


def laid_out(chunks, channel):
    """The times and values of a channel, with NaN for missing time."""
    values = np.concatenate(
        [
            np.full(round(chunk.seconds * channel.rate_hz), np.nan) if isinstance(chunk, Missing) else chunk.values
            for chunk in chunks
            if chunk.channel is channel
        ]
    )
    return np.arange(len(values)) / channel.rate_hz, values


def missing_s_if_true_to_time(chunks, streams, microvolts=15):
    t, values = laid_out(chunks, streams.channels[0])
    assert np.nanpercentile(abs(values - ecg(t)[:, 0]), 99.8) < microvolts
    times, ramp = laid_out(chunks, streams.channels[1])
    assert np.nanmax(abs(ramp * 100 - times)) < 0.1
    assert abs(t[-1] - times[-1]) < 1
    return np.isnan(values).sum() / 130


@pytest.mark.parametrize("true_hz", [128, 130, 131])
def test_an_ecg_is_true_to_time_whatever_its_real_rate(true_hz):
    streams = StreamAligner(STATED, intervals=False)
    chunks = play(streams, [replace(ECG, true_hz=true_hz), ACC], 60)
    assert [channel.rate_hz for channel in streams.channels] == [130, 50, 50, 50]
    assert missing_s_if_true_to_time(chunks, streams) == streams.lost_samples == 0


@pytest.mark.parametrize(("stated_hz", "true_hz", "rate_hz"), [(135, 55.2, 55), (55, 55.2, 55), (130, 135, 130)])
def test_a_ppg_takes_the_rate_that_its_stamps_show(stated_hz, true_hz, rate_hz):
    wave, motion = replace(VERITY[0], true_hz=true_hz), VERITY[1]
    streams = StreamAligner({wave.stream: stated_hz, motion.stream: 52}, intervals=False)
    chunks = play(streams, [wave, motion], 20)
    assert streams.channels[0].rate_hz == rate_hz
    t, values = laid_out(chunks, streams.channels[0])
    assert values[3:] == pytest.approx(ppg(t)[3:, 1], abs=2)
    assert laid_out(chunks, streams.channels[3])[1] == pytest.approx(1)


@pytest.mark.parametrize(("start_s", "frames"), [(1, 1), (10, 1), (10, 9)])
def test_lost_frames_are_missing_time(start_s, frames):
    streams, length_s = StreamAligner(STATED, intervals=False), frames * 73 / ECG.true_hz
    chunks = play(streams, H10, 30, lambda wave, t: None if wave is ECG and 0 < t - start_s < length_s else 0)
    assert missing_s_if_true_to_time(chunks, streams) == pytest.approx(length_s, abs=0.04)
    assert streams.lost_samples == 73 * frames


@pytest.mark.parametrize("jump_s", [-86400, -5, -0.5, 2, 3600])
@pytest.mark.parametrize("back_s", [11, 20, 99])
def test_stamps_that_jump_either_way_move_nothing(jump_s, back_s):
    streams = StreamAligner(STATED, intervals=False)
    chunks = play(streams, H10, 30, lambda wave, t: jump_s * (10 < t < back_s))
    assert missing_s_if_true_to_time(chunks, streams) == 0


def test_a_jump_during_a_gap_is_measured_by_the_other_stream():
    streams = StreamAligner(STATED, intervals=False)
    chunks = play(streams, H10, 30, lambda wave, t: None if wave is ECG and 10 < t < 14 else -500 * (t > 12))
    assert missing_s_if_true_to_time(chunks, streams) == pytest.approx(4, abs=0.6)


def test_a_silent_stream_holds_the_others_back_only_so_long_and_returns_in_step():
    streams = StreamAligner(STATED, intervals=True)
    chunks = play(streams, H10, 30, lambda wave, t: None if wave is ACC and t > 5 else 0)
    assert laid_out(chunks, streams.channels[1])[0][-1] > 29 - MAX_LAG_S
    chunks += streams.add_intervals([(800, True), (700, False)])
    rr = [chunk for chunk in chunks if chunk.channel.kind == "rr"]
    assert sum(chunk.seconds for chunk in rr if isinstance(chunk, Missing)) + 0.8 == pytest.approx(29.5, abs=0.5)

    streams = StreamAligner(STATED, intervals=False)
    chunks = play(streams, H10, 40, lambda wave, t: None if wave is ACC and 5 < t < 30 else 0)
    assert missing_s_if_true_to_time(chunks, streams) == 0


def test_a_break_that_the_daemon_counts_is_not_counted_twice_and_leaves_streams_in_step():
    streams = StreamAligner(STATED, intervals=False)
    chunks = play(streams, H10, 10)
    resumed_s = max(len(laid_out(chunks, channel)[0]) / channel.rate_hz for channel in streams.channels)
    chunks += play(streams, H10, 10, lambda wave, t: 60, start_s=1060)
    t, values = laid_out(chunks, streams.channels[0])
    assert t[-1] < 20
    assert values[t > 11] == pytest.approx(ecg(t[t > 11] - resumed_s)[:, 0], abs=15)
    t, ramp = laid_out(chunks, streams.channels[1])
    assert 100 * ramp[t > 11] == pytest.approx(t[t > 11] - resumed_s, abs=0.1)


@given(st.lists(st.tuples(st.sampled_from(H10), st.integers(0, 2**64 - 1) | st.just(0)), min_size=25, max_size=40))
def test_any_stamps_give_about_as_much_time_as_has_passed(frames):
    streams, chunks = StreamAligner(STATED, intervals=False), []
    for index, (wave, stamp_ns) in enumerate([*frames, *[(ECG, 0)] * 10]):
        chunks += streams.add_frame(replace(wave.frame(0), stamp_ns=stamp_ns), 1, 0.7 * index)
    assert 5 < laid_out(chunks, streams.channels[0])[0][-1] < 0.75 * (len(frames) + 10) + 3


def test_silent_motion_does_not_hold_intervals_back():
    streams = StreamAligner({ACC.stream: 50}, intervals=True)
    chunks = [chunk for _ in range(30) for chunk in streams.add_intervals([(1000, True)])]
    assert len(laid_out(chunks, streams.channels[0])[0]) == 50 * (30 - MAX_LAG_S)
