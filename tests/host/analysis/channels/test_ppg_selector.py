from itertools import groupby

import edfio
import numpy as np
import pytest

from support.wearer import beats, command, json_lines, simulated, states, true_beats
from vagus import Channel, Pipeline, Samples, VagusError
from vagus.formats.labels import kind_of, wavelength_of
from vagus.sources import open_source

SECONDS = 150
T = np.arange(SECONDS * 100) / 100
PPG = simulated("ppg", SECONDS)


def run(green, infrared, ecg=None):
    signals = {Channel("ppg", 100, wavelength="green"): green, Channel("ppg", 100, wavelength="infrared"): infrared}
    if ecg is not None:
        signals[Channel("ecg", 250)] = ecg
    pipeline = Pipeline(signals, baseline_s=70)
    return [m for item in signals.items() for m in pipeline.feed(Samples(*item))] + pipeline.finish()


def leaders(messages):
    each_second = (next(name for name, ppg in state.ppg.items() if ppg.leading) for state in states(messages).values())
    return [name for name, _ in groupby(each_second)]


def test_the_steadier_colour_takes_over_once_and_drives_the_state():
    messages = run(PPG * np.exp(0.5 * np.sin(T / 4)), PPG)
    assert leaders(messages) == ["ppg:green", "ppg:infrared"]
    last = states(messages)[SECONDS]
    assert last.signal == "ppg:infrared"
    assert last.hlac_score == last.ppg["ppg:infrared"].hlac_score != last.ppg["ppg:green"].hlac_score
    assert np.diff(np.searchsorted(true_beats(SECONDS), [beat.t for beat in beats(messages)])).min() == 1


def test_colours_that_are_about_as_steady_do_not_take_turns():
    noise = np.random.default_rng(0).normal(0, 0.004, (2, len(T)))
    assert leaders(run(PPG + noise[0], 1000 - 30 * (PPG + noise[1]))) == ["ppg:green"]


def test_a_colour_that_fails_has_no_score_and_gives_way():
    messages = run(np.where(T < 100, PPG, 0), PPG)
    last = states(messages)[SECONDS]
    assert (last.ppg["ppg:green"].quality, last.ppg["ppg:green"].hlac_score) == (0, None)
    assert last.ppg["ppg:infrared"].quality > 0.9
    assert last.hlac_score is not None
    assert "no_signal" not in {state.state for state in states(messages).values()}


def test_the_score_waits_for_the_baseline_and_goes_on_beside_an_ecg():
    found = states(run(PPG, PPG, simulated("ecg", SECONDS)))
    assert {found[t].hlac_score for t in range(1, 70)} == {None}
    assert found[SECONDS].signal == "ecg"
    assert found[SECONDS].hlac_score is not None


def test_channels_of_one_name_are_told_apart():
    channels = [Channel("ppg", 100), Channel("ppg", 100)]
    pipeline = Pipeline(channels)
    messages = [m for channel in channels for m in pipeline.feed(Samples(channel, PPG[:200]))]
    assert list(messages[-1].ppg) == ["ppg", "ppg 2"]


@pytest.mark.parametrize(
    ("label", "wavelength"),
    [
        ("PPG green", "green"),
        ("PPG_G", "green"),
        ("Pleth IR", "infrared"),
        ("PPGIR", "infrared"),
        ("Infra-red", "infrared"),
        ("RED", "red"),
        ("LED red 2", "red"),
        ("PPG 525 nm", "green"),
        ("ppg880nm", "infrared"),
        ("PPG 450nm", None),
        ("PPG filtered", None),
        ("PPG third", None),
    ],
)
def test_a_label_gives_the_wavelength(label, wavelength):
    assert (kind_of(label), wavelength_of(label)) == ("ppg", wavelength)


def test_an_edf_with_two_colours_reports_each(tmp_path):
    edfio.Edf([edfio.EdfSignal(PPG[:1000], 100, label=name) for name in ("Green", "PPG IR")]).write(tmp_path / "x.edf")
    last = [m for m in json_lines(command("analyze", tmp_path / "x.edf", "--format", "jsonl").stdout) if "ppg" in m][-1]
    assert {name: each["wavelength"] for name, each in last["ppg"].items()} == {"Green": "green", "PPG IR": "infrared"}


def test_a_source_url_gives_the_wavelength(tmp_path):
    source = open_source("serial:/dev/null?format=text&signals=ppg:red,ppg:IR,ppg&rate=100")
    assert [channel.wavelength for channel in source.channels] == ["red", "infrared", None]
    np.savetxt(tmp_path / "x.txt", PPG[:500])
    assert open_source(f"replay:{tmp_path}/x.txt?signal=ppg:green&rate=100").channels[0].wavelength == "green"
    with pytest.raises(VagusError, match="use ppg:green"):
        open_source("serial:/dev/null?format=text&signals=ppg:blue&rate=100")
