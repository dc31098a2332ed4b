"""Beats found on the board equal those that the host finds in the board's samples."""

import numpy as np
import pytest

import vagus
from support.firmware import ORIGINS, Board, adc_values
from support.wearer import beats

TROUBLE = [(15, "frozen_ms", 20), (25, "lead_off", 1), (28, "lead_off", 0)]


@pytest.mark.parametrize(
    ("kind", "name", "rate_hz", "settings"),
    [
        ("ecg", "pin26", 250, {}),
        ("ppg", "pin28", 125, {"ECG_PIN": None, "PULSE_PIN": 28, "RATE_HZ": 125}),
        ("ppg", "light", 100, {"ECG_PIN": None, "LIGHTS": ["infrared"]}),
    ],
)
@pytest.mark.parametrize("origin", ORIGINS)
def test_the_board_finds_the_hosts_beats(tmp_path, origin, kind, name, rate_hz, settings):
    signals = {name: adc_values(origin, kind, rate_hz, 60)}
    sampling = Board(tmp_path, 45, signals, TROUBLE, **settings).run()
    finding = Board(tmp_path, 45, signals, TROUBLE, MODE="beats", **settings).run()

    x, channel = sampling.samples()[:, 0], vagus.Channel(kind, rate_hz, step=1)
    pipeline = vagus.Pipeline([channel])
    messages = pipeline.feed(vagus.Samples(channel, np.where(np.isfinite(x), x, np.nan))) + pipeline.finish()
    on_host = [beat.t for beat in beats(messages) if beat.t < 42]
    assert len(on_host) > 30
    assert [t for t in finding.beat_times() if t < 42] == pytest.approx(on_host, abs=0.0005)
    assert len(finding.read("console")) < len(sampling.read("console")) / 4
