import json
from functools import cache
from itertools import groupby

import edfio
import numpy as np
import pytest

from support.wearer import simulated, states
from vagus import Channel, Missing, Pipeline, Samples, VagusError
from vagus.analysis.channels.eeg.preprocessor import EegPreprocessor
from vagus.analysis.channels.eeg.processor import EegProcessor
from vagus.analysis.state.machine import StateMachine
from vagus.cli import main
from vagus.electrodes import electrode
from vagus.formats.labels import kind_of
from vagus.settings import Settings
from vagus.sources import open_source
from vagus.sources.sim import Simulator
from vagus.wiring import build_pipeline

RATE = 250
SITES = ("Fp1", "Fz", "O1", "O2")


@cache
def _brain():
    source = Simulator(["eeg"])
    source.channels = [channel for channel in source.channels if channel.name in SITES]
    return {chunk.channel.name: chunk.values for chunk in next(source.blocks(230))}


def brain(seconds):
    return {name: values[: seconds * RATE].copy() for name, values in _brain().items()}


def preprocessed(signals, rate=RATE):
    processors = [EegProcessor(Channel("eeg", rate, name=name)) for name in signals]
    for processor, values in zip(processors, signals.values(), strict=True):
        processor.feed(values)
    preprocessor, rows = EegPreprocessor([each.channel for each in processors]), []
    for t in range(1, processors[0].whole_s + 1):
        block = preprocessor.advance(t, {each.channel: each.pop_second() for each in processors})
        rows.append((block.samples, block.clean))
    return map(np.array, zip(*rows, strict=True))


def run(eeg, ecg=None, pipeline=lambda channels: Pipeline(channels, baseline_s=40), size=10**9):
    signals = {Channel("eeg", RATE, name=name): values for name, values in eeg.items()}
    signals |= {} if ecg is None else {Channel("ecg", RATE): ecg}
    made, messages = pipeline(list(signals)), []
    for start in range(0, max(map(len, signals.values())), size):
        for channel, values in signals.items():
            messages += made.feed(Samples(channel, values[start : start + size]))
    return states(messages + made.finish())


def test_electrodes_are_known_by_their_usual_spellings():
    names = {"T3": "T7", "t6": "P8", "EEG FP1-REF": "Fp1", "Fcz.": "FCz", "EEG_O2": "O2", "Fpz-Cz": "Fpz"}
    assert {label: electrode(label) for label in names} == names
    assert not any(map(electrode, ("", "EEG", "A1", "ECG", "F11", "EEG 3")))
    assert {kind_of(label) for label in ("AF3", "T3", "Cz..", "Fp1-A1", "O2-REF")} == {"eeg"}
    assert not any(map(kind_of, ("O2 saturation", "SpO2", "CO2", "T1")))


def test_serial_text_names_its_electrodes():
    url = "serial:/dev/none?format=text&rate=250&signals="
    assert [channel.label for channel in open_source(url + "eeg:fp1,eeg:T3,eeg").channels] == ["Fp1", "T7", "eeg"]
    with pytest.raises(VagusError, match="names no electrode"):
        open_source(url + "eeg:nose")


@pytest.mark.parametrize(("rate", "mains"), [(125, 50), (125, 60), (128, 50), (250.37, 60), (1000, 49.8)])
def test_the_filter_keeps_a_tone_and_removes_offset_drift_and_hum(rate, mains):
    t = np.arange(int(6 * rate)) / rate
    blocks, _ = preprocessed({"Cz": 1e5 + 50 * t + np.sin(20 * np.pi * t) + 50 * np.sin(2 * np.pi * mains * t)}, rate)
    out = blocks[1:, 0].ravel()
    assert abs(out - np.sin(20 * np.pi * (0.5 + np.arange(len(out)) / 125))).max() < 0.05


@pytest.mark.parametrize("unit", [1, 1e-6])
def test_blinks_and_muscle_spoil_only_their_own_seconds_and_electrodes(unit):
    eeg, t = brain(30), np.arange(30 * RATE) / RATE
    eeg["Fp1"] += 150 * np.exp(-0.5 * ((t - 15) / 0.07) ** 2)
    eeg["O1"] += np.random.default_rng(0).normal(0, 20, len(t)) * (abs(t - 22) < 0.4)
    _, clean = preprocessed({name: values * unit for name, values in eeg.items()})
    spoilt = {(list(eeg)[row], second + 2) for second, row in np.argwhere(~clean[1:]).tolist()}
    assert {("Fp1", 16), ("O1", 23)} <= spoilt <= {("Fp1", 16), ("O1", 23), ("O1", 24), ("O1", 25)}


@pytest.mark.parametrize(
    "spoil",
    [
        lambda x: x * 0 + 7,
        lambda x: x * np.nan,
        lambda x: x * 1e300,
        lambda x: x / 1000,
        lambda x: x.clip(-3, 3),
        lambda x: np.random.default_rng(0).normal(0, 10, len(x)),
    ],
    ids=["flat", "lost", "huge", "faint", "clipped", "noise"],
)
def test_a_dead_channel_is_not_clean(spoil):
    eeg = brain(20)
    blocks, clean = preprocessed(eeg | {"Fp1": spoil(eeg["Fp1"])})
    assert np.isfinite(blocks).all()
    assert clean[4:, 1:].all()
    assert clean[4:, 0].mean() < 0.1


def test_band_powers_are_decibels_over_the_baseline():
    eeg = brain(75)
    eeg["O1"][45 * RATE :] *= 2
    eeg["O2"][45 * RATE :] = 0
    said = run(eeg)
    assert said[30].eeg == dict.fromkeys(SITES)
    assert said[75].eeg["O1"] == pytest.approx([6] * 6, abs=0.7)
    assert said[75].eeg["Fz"] == pytest.approx([0] * 6, abs=0.7)
    assert said[75].eeg["O2"] is None
    assert said[75].eeg_quality == pytest.approx(0.75, abs=0.06)


@pytest.mark.parametrize(("sites", "model"), [(SITES, "eeg"), (("O1",), "eeg-few")])
def test_eeg_alone_gives_a_state(sites, model):
    said = run({name: brain(230)[name] for name in sites})
    assert [name for name, _ in groupby(each.state for each in said.values())] == ["calibrating", "calm", "stressed"]
    assert (said[230].model, said[230].baseline, said[230].signal) == (model, "good", None)


def test_the_heart_and_the_eeg_stand_in_for_each_other():
    eeg, ecg = brain(200), simulated("ecg", 200)
    for values in eeg.values():
        values[80 * RATE : 100 * RATE] = 0
    ecg[130 * RATE :] = 0
    said = run(eeg, ecg)
    assert [said[t].model for t in (79, 90, 125, 190)] == ["ecg-eeg", "ecg", "ecg-eeg", "eeg"]
    assert "no_signal" not in {each.state for each in said.values()}


def test_a_heart_sensor_that_never_works_does_not_hold_the_eeg_back():
    assert run(brain(45), np.zeros(45 * RATE))[45].model == "eeg"


def test_eeg_changes_no_feature_of_the_heart():
    def features(eeg):
        seen = []
        machine = StateMachine(lambda features: seen.append(features.values))
        run(
            eeg,
            simulated("ecg", 50),
            lambda channels: build_pipeline(channels, Settings(baseline_s=40), state_machine=machine),
        )
        return seen[-1]

    assert features({}).items() < features(brain(50)).items()


@pytest.mark.parametrize(("inputs", "taken"), [(None, True), ({"hf_30s"}, True), ({"log_rate_30s"}, False)])
def test_the_short_spectrum_is_taken_only_if_it_may_be_read(inputs, taken):
    seen = []
    machine = StateMachine(lambda features: seen.append(features.values), inputs)
    run(
        {},
        simulated("ecg", 50),
        lambda channels: build_pipeline(channels, Settings(baseline_s=40), state_machine=machine),
    )
    assert ("hf_30s" in seen[-1]) == taken


def test_chunks_cannot_matter():
    assert run(brain(45), size=173) == run(brain(45))


def test_missing_time_and_recalibration():
    channel, values = Channel("eeg", RATE, name="O1"), brain(35)["O1"]
    pipeline = Pipeline([channel], baseline_s=30)
    assert states(pipeline.feed(Samples(channel, values)))[35].state == "calm"
    assert states(pipeline.feed(Missing(channel, 10)))[45].state == "no_signal"
    pipeline.recalibrate()
    said = states(pipeline.feed(Samples(channel, values)))
    assert (said[60].state, said[80].state) == ("calibrating", "calm")


def test_an_edf_with_bare_electrode_names_is_analysed(tmp_path, capsys):
    edfio.Edf([edfio.EdfSignal(x, RATE, label=name) for name, x in brain(40).items()]).write(tmp_path / "a.edf")
    words = ["analyze", str(tmp_path / "a.edf"), "--baseline", "30"]
    assert main(words) == 0
    assert "EEG quality" in capsys.readouterr().out
    assert main([*words, "--format", "jsonl"]) == 0
    last = json.loads(capsys.readouterr().out.splitlines()[-1])
    assert (last["model"], tuple(last["eeg"])) == ("eeg", SITES)
