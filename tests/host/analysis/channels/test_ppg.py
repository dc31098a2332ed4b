import json

import numpy as np
import pytest

from support.ppg import find_waves
from support.wearer import beats, run_pipeline, simulated
from vagus import Channel, Pipeline, Samples
from vagus.analysis.channels.ppg import PpgProcessor


def test_beats_carry_the_waves_on_their_own_clock():
    ppg = simulated("ppg", 30)
    expected = find_waves(ppg * 20_000 / np.ptp(ppg), 100)
    sent = [json.loads(json.dumps(beat.to_dict()))["apg"] for beat in beats(run_pipeline(ppg=ppg)) if 5 < beat.t < 28]
    kept = (expected.t > 5) & (expected.t < 28)
    assert len(sent) > 20
    assert list(sent[0]) == ["a_t", "b_t", "c_t", "d_t", "e_t", "b_a", "c_a", "d_a", "e_a", "aging_index"]
    values = np.array([list(apg.values()) for apg in sent], dtype=float)
    assert np.isfinite(values).mean() > 0.8
    np.testing.assert_allclose(values[:, :5], expected.times[kept], atol=0.001)
    np.testing.assert_allclose(values[:, 5:], np.c_[expected.ratios, expected.index][kept], atol=0.03)


def test_a_low_rate_gives_null_waves():
    channel = Channel("ppg", 25)
    sent = beats(Pipeline([channel]).feed(Samples(channel, simulated("ppg", 20)[::4])))
    assert len(sent) > 10
    assert {value for beat in sent for value in beat.to_dict()["apg"].values()} == {None}


@pytest.mark.parametrize(("rate_hz", "height"), [(25, 3), (125, -2e-6), (500, 4e7)])
def test_a_pulse_has_its_height_in_the_channels_unit(rate_hz, height):
    phase = np.arange(20 * rate_hz) / rate_hz % 1
    track = PpgProcessor(Channel("ppg", rate_hz))
    track.feed(height * (7 + np.sin(np.pi / 2 * np.interp(phase, [0, 0.25, 1], [0, 1, 2])) ** 2))
    heights = [beat.height for second in list(track.seconds)[8:] for beat in second.beats]
    assert heights == pytest.approx([abs(height)] * 12, rel=0.03)
