"""The anxiety networks, from a folder of EEG to the `network` message. The signals are made up: they test plumbing."""

import json
import shutil
from importlib.util import find_spec

import edfio
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from support import ROOT, require
from vagus import VagusError
from vagus.analysis.models.anxiety import NAMES, AnxietyEstimator
from vagus.analysis.models.runtime import Int8Model
from vagus.cli import main
from vagus.messages import Network
from vagus.model_files import load_models
from vagus_tools.anxiety import elman, fitting, validation
from vagus_tools.anxiety.cohort import Cohort
from vagus_tools.anxiety.scores import read_scores
from vagus_tools.evaluate.anxiety import HEADER, compare

ELECTRODES = ("F3", "F4", "C3", "C4", "P3", "P4", "O1", "O2")


def ordered_people(seed, count, epochs=5):
    """Both classes have the same epochs. The anxious have a burst in the second and a dip in the third; others swap."""
    anxious = np.arange(count) % 2 == 0
    sequences = np.random.default_rng(seed).normal(0, 0.5, (count, epochs, 4))
    sequences[:, 1:3, 0] += np.where(anxious[:, None], [1, -1], [-1, 1])
    return Cohort((sequences * 0.1 + [0.5, 2, 1.1, 1.8]).astype(np.float32), np.arange(count), anxious)


def in_int8(network, inputs, sequences, tmp_path):
    model = Int8Model(tmp_path, network)
    centres, scales = np.array([(each.centre, each.scale) for each in inputs]).T
    rows = np.clip((sequences.reshape(len(sequences), -1) - centres) / scales, -3, 3)
    return rows.reshape(sequences.shape), np.array([model.predict(row) for row in rows])


@pytest.mark.parametrize("architecture", elman.ARCHITECTURES)
def test_network_learns_an_order_and_int8_agrees_with_floats(tmp_path, architecture):
    network, inputs, floats = fitting.fit(ordered_people(0, 200), architecture)
    held_out = ordered_people(1, 400)
    rows, found = in_int8(network, inputs, held_out.sequences, tmp_path)
    assert np.mean((found > 0.5) == held_out.anxious) > 0.95
    _, swapped = in_int8(network, inputs, held_out.sequences[:, [0, 2, 1, 3, 4]], tmp_path)
    assert np.mean((swapped > 0.5) == held_out.anxious) < 0.05
    shuffled = np.random.default_rng(2).permuted(held_out.sequences, axis=1)  # Many of these are near the threshold.
    rows, found = in_int8(network, inputs, shuffled, tmp_path)
    errors = np.abs(found - elman.probabilities(floats, elman.arrange(rows[None], architecture))[0])
    assert errors.mean() < 0.01
    assert errors.max() < 0.08
    assert fitting.fit(ordered_people(0, 200), architecture)[0] == network


@pytest.mark.parametrize("architecture", elman.ARCHITECTURES)
def test_tensorflow_lite_micro_agrees(tmp_path, architecture):
    require(find_spec("tflite_micro"), "needs tflite-micro, which is built for x86_64 Linux only")
    from tflite_micro import runtime

    network = fitting.fit(ordered_people(0, 40), architecture)[0]
    model, micro = Int8Model(tmp_path, network), runtime.Interpreter.from_bytes(network, arena_size=16384)
    for steps in np.random.default_rng(0).integers(-60, 60, (100, 20), np.int8):
        micro.set_input(steps[None], 0)
        micro.invoke()
        expected = model.predict(steps / 127 * 3)
        assert (int(micro.get_output(0).item()) + 128) / 256 == pytest.approx(expected, abs=0.04)


def test_gradients_match_finite_differences():
    random = np.random.default_rng(0)
    networks = elman.ElmanWeights(*(random.normal(0, 0.5, (1, *s)) for s in [(4, 3), (3, 3), (1, 3), (3, 1), (1, 1)]))
    inputs, labels = random.normal(size=(1, 6, 4, 4)), random.random((1, 6)) < 0.5

    def loss():
        return -np.log(np.abs(elman.probabilities(networks, inputs) - ~labels)).mean()

    for weights, grads in zip(networks, elman.gradients(networks, inputs, labels), strict=True):
        for place in np.ndindex(weights.shape):
            before = loss()
            weights[place] += 1e-7
            assert (loss() - before) / 1e-7 == pytest.approx(grads[place], abs=1e-4)


def test_comparison_finds_an_effect_only_where_there_is_one(monkeypatch):
    monkeypatch.setattr(elman, "TRAINING_STEPS", 40)
    rows = {tuple(row[:2]): dict(zip(HEADER, row, strict=True)) for row in compare(ordered_people(0, 30, 3), 19)}
    assert rows["rnn", 3]["Balanced"] > 0.9
    assert rows["rnn", 3]["p"] == rows["rnn", 3]["p, all"] == 0.05
    assert rows["rnn", 1]["p"] > 0.1
    assert rows["rnn", 3]["Chance"] == pytest.approx(0.5, abs=0.08)


def test_a_person_s_recordings_stay_in_one_fold():
    """Each is there three times, so a network that had seen one copy would know the others."""
    sequences = np.random.default_rng(0).normal(size=(40, 5, 4)).astype(np.float32)
    people = Cohort(sequences.repeat(3, axis=0), np.arange(40).repeat(3), np.arange(40) < 20)
    labels = validation.permuted_labels(people, 5)[-5:]
    assert validation.balanced_accuracy(labels, validation.cross_val_predict(people, labels, "flat", 5)).mean() < 0.62


def test_unusable_epochs_are_passed_over_and_old_ones_forgotten():
    anxiety = AnxietyEstimator(lambda features: features.get(NAMES[1][1]))

    def fill(t, gamma):
        epoch = Network(t=t, start_t=t - 29, peak_coherence=0.5, gamma=gamma, lambda_=1, small_worldness=1)
        return anxiety.fill(epoch).anxiety

    assert [fill(29, 0.1), fill(58, None), fill(87, 0.2), fill(900, 0.3), fill(929, 0.4)] == [
        None,
        None,
        0.1,
        None,
        0.3,
    ]


@pytest.fixture(scope="module")
def trained(tmp_path_factory):
    """Six people, of whom the first three have a rhythm that keeps in step across the electrodes."""
    folder, random = tmp_path_factory.mktemp("anxiety"), np.random.default_rng(0)
    for number in range(6):
        t = np.arange(60 * 128) / 128
        phases = random.normal(0, 0.02 if number < 3 else 0.3, (8, len(t))).cumsum(axis=1)
        waves = random.normal(0, 2, phases.shape) + 10 * np.sin(20 * np.pi * t + np.arange(8)[:, None] + phases)
        signals = [
            edfio.EdfSignal(x, 128, label=f"EEG {name}", physical_dimension="uV")
            for x, name in zip(waves, ELECTRODES, strict=True)
        ]
        edfio.Edf(signals).write(folder / f"0{number}.edf")
    (folder / "subjects.csv").write_text("subject,stai\n0,60\n1,55\n2,41\n3,40\n4,30\n5,22\n")
    flags = ["--column", "stai", "--above", "40", "--epochs", "2", "--out", str(folder / "out")]
    assert main(["train", "--anxiety", str(folder), *flags]) == 0
    return folder


@pytest.mark.parametrize(
    ("architecture", "name", "anxious"), [("rnn", "00", True), ("rnn", "05", False), ("flat", "01", True)]
)
def test_analyze_fills_anxiety_once_enough_epochs_have_come(trained, capsys, architecture, name, anxious):
    model = trained / f"out/anxiety-{architecture}.tflite"
    assert main(["analyze", str(trained / f"{name}.edf"), "--anxiety-model", str(model), "--format", "jsonl"]) == 0
    messages = map(json.loads, capsys.readouterr().out.splitlines())
    first, second = (each["anxiety"] for each in messages if each["type"] == "network")
    assert first is None
    assert (second > 0.5) == anxious


def test_daemon_runs_the_model_of_its_settings(trained, tmp_path, capfd):
    (tmp_path / "a.toml").write_text(f"anxiety_model = '{trained}/out/anxiety-rnn.tflite'")
    source = f"replay:{trained}/00.edf?speed=1000"
    assert main(["run", "--config", str(tmp_path / "a.toml"), "--source", source, "--stdout"]) == 0
    messages = map(json.loads, capfd.readouterr().out.splitlines())
    assert [each["anxiety"] for each in messages if each["type"] == "network"][1] > 0.5


@pytest.mark.parametrize("problem", ["corrupt", "not the one its card", "card lists 4", "is a folder", "not judge"])
def test_bad_model_stops_the_start(trained, tmp_path, capsys, problem):
    folder = shutil.copytree(trained / "out", tmp_path / "out")
    path, card = folder / "anxiety-rnn.tflite", json.loads((folder / "anxiety-rnn.json").read_text())
    if problem == "corrupt":
        path.write_bytes(path.read_bytes()[:900])
    elif problem == "not the one its card":
        shutil.copy(folder / "anxiety-flat.tflite", path)
    elif problem == "card lists 4":
        path.with_suffix(".json").write_text(json.dumps(card | {"inputs": card["inputs"][:4]}))
    else:
        path = folder if problem == "is a folder" else ROOT / "models/group.tflite"
    assert main(["run", "--source", "sim:?seconds=1", "--anxiety-model", str(path)]) == 2
    assert problem in capsys.readouterr().err


def test_it_is_never_a_stress_model(trained):
    with pytest.raises(VagusError, match="not stress"):
        load_models(str(trained / "out/anxiety-rnn.tflite"), ["ecg", "eeg"])
    with pytest.raises(VagusError, match="no model in"):
        load_models(str(trained / "out"), ["ecg", "eeg"])


def test_too_few_people_of_one_class_are_refused(trained, capsys):
    assert main(["evaluate", "anxiety", str(trained), "--column", "stai", "--above", "58", "--epochs", "1"]) == 2
    assert "1 people with stai above 58 and 5 others" in capsys.readouterr().err


@given(st.sampled_from(",;\t"), st.sampled_from(["utf-8-sig", "utf-16"]), st.sampled_from(["", "Scores\n\n"]))
def test_scores_are_read_as_spreadsheets_save_them(tmp_path_factory, separator, encoding, title):
    path = tmp_path_factory.mktemp("scores") / "subjects.csv"
    text = f'{title}Subject|My score\r\n01|"20,5"\r\n|\r\n Ana |7\r\nbo|\r\n'
    path.write_text(text.replace("|", separator), encoding)
    assert read_scores(path, "my_score") == {"1": 20.5, "ana": 7}


@pytest.mark.parametrize(
    ("text", "problem"),
    [
        ("", "no column named"),
        ("subject,age\n1,2", "has no column 's'"),
        ("subject,s\n1,2\n01,3", "line 3.*repeated"),
        ("subject,s\n1,high", "line 2.*plain number"),
        ("subject,s\n1,20,5", "line 2.*more cells"),
    ],
)
def test_bad_scores_are_refused(tmp_path, text, problem):
    (tmp_path / "subjects.csv").write_text(text)
    with pytest.raises(VagusError, match=problem):
        read_scores(tmp_path / "subjects.csv", "s")
