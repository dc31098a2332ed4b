"""A program written against a release keeps working, and what the release stored opens whole.

The present code is driven only through its public surface. Its results may change, so they are not compared with the
release's. These tests share one file so that one worker holds the sessions that they share.
"""

import csv
import json
import re
import shutil
import socket
import tomllib
from collections import defaultdict
from pathlib import Path

import edfio
import numpy as np
import pytest

from support.mosquitto import HOST, Mosquitto, Subscriber
from support.release import PRESENT

STATES = {"calibrating", "calm", "stressed", "active", "no_signal"}
MESSAGE_TYPES = {"beat", "state", "sensor", "network", "mark", "group", "summary", "health", "availability", "status"}
JSON_TYPES = {bool: "boolean", int: "number", float: "number", str: "string", list: "array", dict: "object"}


def lost(before, after):
    assert before, "the release gave nothing to compare with"
    return sorted(set(before) - set(after))


def analyze(installation, *words, kind="state"):
    messages = map(json.loads, installation.vagus("analyze", *words, "--format", "jsonl").splitlines())
    return [message for message in messages if message["type"] == kind]


def measured_ms(beats):
    return [beat["rr_ms"] for beat in beats if beat["rr_ms"] and not beat["imputed"]]


def header(text):
    return next(csv.reader(text.lstrip("\ufeff").splitlines()))


def field_types(session):
    """For each topic and each field in it, at any depth: the JSON types of its known values."""
    found = defaultdict(set)

    def visit(path, value):
        found[path] |= set() if value is None else {JSON_TYPES[type(value)]}
        for name, inner in value.items() if isinstance(value, dict) else ():
            if name not in ("late", "clock") or path.endswith("/health"):  # These two come and go with the load.
                visit(f"{path} {name}", inner)

    for message in session.messages:
        if message.text.startswith("{"):  # Whose `apg` or `ppg` is filled is a result, so people are pooled.
            visit(re.sub(r"^vagus/hall/\w+/", "vagus/hall/+/", message.topic), message.json)
    return found


@pytest.fixture
def intervals_file(intervals_ms, tmp_path):
    np.savetxt(path := tmp_path / "bo.rr.txt", intervals_ms["detector"])
    return path


def test_the_release_runs_its_own_code_core_and_models(release, surfaces):
    released, present = ([Path(file).resolve() for file in surface["files"]] for surface in surfaces)
    assert {path.relative_to(release.root).parts[0] for path in released} >= {"host", "shared", "tools", "models"}
    assert {path.suffix for path in released} == {".py"}
    assert not any(path.is_relative_to(release.root) for path in present)


class TestPrograms:
    def test_every_command_flag_and_name_in_the_api_is_still_offered(self, surfaces):
        released, present = surfaces
        assert lost(released["offers"], present["offers"]) == []

    def test_no_command_or_callable_demands_more(self, surfaces):
        released, present = (surface["demands"] for surface in surfaces)
        assert [(name, each) for name in released for each in present.get(name, ()) if each not in released[name]] == []

    def test_every_topic_is_still_published_and_retained_as_it_was(self, old, new):
        # Each session's fleet is of the other version.
        before, after = (
            [each.topic for each in gateway.messages if "/watch/" not in each.topic]
            + [each.topic for each in fleet.messages if "/watch/" in each.topic]
            for gateway, fleet in ((old, new), (new, old))
        )
        assert {topic.rpartition("/")[2] for topic in before} >= MESSAGE_TYPES
        assert lost(before, after) == []
        assert old.retained & set(before) == new.retained & set(before)

    def test_every_field_of_a_message_is_still_there_with_its_type(self, old, new):
        before, after = field_types(old), field_types(new)
        for path in [path for path in before if path.startswith("vagus/watch/")]:
            before[path], after[path] = after[path], before[path]
        assert lost(before, after) == []
        assert [path for path, types in before.items() if types and after[path] - types] == []

    def test_every_osc_address_is_still_sent(self, old, new):
        assert lost(old.osc_addresses, new.osc_addresses) == []

    def test_every_route_of_the_dashboard_still_answers(self, old, new):
        assert 404 not in old.routes.values()
        assert new.routes == old.routes

    def test_every_metric_of_the_fleet_is_still_served(self, old, new):
        before, after = (re.findall(r"^# TYPE (vagus.*)", each.metrics, re.MULTILINE) for each in (new, old))
        assert lost(before, after) == []

    def test_every_column_of_a_csv_is_still_written(self, release, old):
        words = "analyze", old.recording("cy"), "--baseline", 40, "--format", "csv"
        assert lost(header(release.vagus(*words)), header(PRESENT.vagus(*words))) == []

    @pytest.mark.parametrize("gateway", ["new", "old"], ids=["released fleet", "released gateway"])
    def test_a_fleet_accepts_all_from_a_gateway_of_the_other_version(self, old, new, gateway):
        session = {"old": old, "new": new}[gateway]
        assert session.states() == STATES
        outcomes = session.fleet_outcomes()
        assert outcomes.pop("live") + outcomes.pop("late") == session.sent_to_fleet()
        assert not any(outcomes.values())
        assert "vagus_fleet_skipped_messages_total 0.0" in session.metrics

    @pytest.mark.parametrize(("person", "board"), [("ana", "sampler"), ("bo", "detector")])
    def test_the_frames_of_a_released_board_still_decode(self, new, intervals_ms, person, board):
        found = measured_ms(new.on(person, "beat"))
        sent = intervals_ms[board][20:-5]
        assert any(found[at : at + len(sent)] == pytest.approx(sent, abs=4) for at in range(len(found)))
        assert any(board in (sensor["device"] or "").lower() for sensor in new.on(person, "sensor"))

    def test_a_released_board_still_reports_lead_off_and_faults(self, new):
        assert "no_signal" in {state["state"] for state in new.on("ana", "state")}
        assert "the test's own fault" in (new.folder / "gateway.log").read_text()


class TestStored:
    def test_a_baseline_is_used_at_once(self, release, old, sampler, tmp_path):
        stored = shutil.copytree(old.folder / "state/baselines", tmp_path / "baselines")
        before = {path.name: json.loads(path.read_text()) for path in stored.iterdir()}
        words = "--node", "hall", "--source", f"ana=serial:{sampler.path}", "--state-dir", tmp_path, "--baseline", 3600
        words += "--model", release.root / "models"
        with (
            Mosquitto() as broker,
            Subscriber(broker.port, "vagus/hall/ana/#") as subscriber,
            PRESENT.running("run", *words, "--broker", broker.url, log=tmp_path / "log"),
        ):
            sampler.play(subscriber, "ana")
            state = subscriber.wait_for(lambda each: each.topic.endswith("/state") and each.json["t"] >= 100).json
        (released,) = (each for each in old.on("ana", "state") if each["t"] == state["t"])
        # A model judges only if each of its inputs has a resting value.
        assert (state["baseline"], state["model"]) == ("good", released["model"])
        for name in "resting_rate_bpm", "resting_swing_bpm":
            assert state[name] == pytest.approx(released[name], rel=0.02), name
        for name, content in before.items():
            after = json.loads((stored / name).read_text())
            if after["version"] == content["version"]:
                assert lost(content["baseline"]["centres"], after["baseline"]["centres"]) == []

    def test_an_outbox_is_delivered_in_order(self, release, tmp_path):
        words = "run", "--node", "hall", "--state-dir", tmp_path, "--source"
        with socket.socket() as deaf:  # It holds the port, and refuses every connection.
            deaf.bind((HOST, 0))
            away = f"mqtt://{HOST}:{deaf.getsockname()[1]}"
            printed = release.vagus(*words, "ana=sim:?speed=100&seconds=30", "--broker", away, "--stdout")
        unsent = [json.loads(line) for line in printed.splitlines()]
        with Mosquitto() as broker, Subscriber(broker.port) as subscriber:
            PRESENT.vagus(*words, "bo=sim:?speed=100&seconds=3", "--broker", broker.url)
            subscriber.wait_for(lambda each: (each.topic, each.text) == ("vagus/hall/status", "offline"))
        for kind in "beat", "state":
            wanted = [message for message in unsent if message["type"] == kind]
            delivered = [each.json | {"person": "ana"} for each in subscriber.on(f"vagus/hall/ana/{kind}")]
            assert [each["seq"] for each in delivered] == list(range(len(wanted))) != []
            assert [{name: each[name] for name in wanted[0]} for each in delivered] == wanted

    @pytest.mark.parametrize("person", ["ana", "cy"])
    def test_a_recording_gives_back_every_sample(self, old, person, tmp_path):
        """It is replayed into a new recording, and edfio reads both."""
        source = f"{person}=replay:{old.recording(person)}?speed=1000"
        with Mosquitto() as broker:
            PRESENT.vagus("run", "--source", source, "--record", tmp_path, "--broker", broker.url)
        (copy,) = tmp_path.glob(f"{person}.*")
        before, after = (
            (edfio.read_bdf if path.suffix == ".bdf" else edfio.read_edf)(path)
            for path in (old.recording(person), copy)
        )
        assert len(after.signals) == len(before.signals)
        for stored, replayed in zip(before.signals, after.signals, strict=True):
            known, kept = (np.flatnonzero(each.digital > each.digital_min) for each in (stored, replayed))
            assert np.array_equal(kept, known)
            assert np.abs(replayed.data[known] - stored.data[known]).max() < 0.001 * np.ptp(stored.data[known])

    def test_a_recording_keeps_its_marks_and_its_intervals(self, old, intervals_ms):
        marks = analyze(PRESENT, old.recording("ana"), kind="mark")
        assert [mark["label"] for mark in marks] == ["für Ana", "for everybody"]
        assert [mark["t"] for mark in marks] == pytest.approx([mark["t"] for mark in old.on("ana", "mark")], abs=0.01)
        beats = analyze(PRESENT, old.recording("bo"), kind="beat")
        sent = intervals_ms["detector"][2:]  # The first two beats give no interval.
        assert measured_ms(beats)[-len(sent) :] == pytest.approx(sent)

    def test_every_key_and_choice_in_the_releases_settings_is_read(self, release, intervals_file, tmp_path):
        """Its manual's example has every key. The sessions show that they take effect."""
        manual = (release.root / "docs/settings.md").read_text("utf-8")
        example = manual.partition("```toml\n")[2].partition("```")[0]
        # The example names files that are not here. A flag overrides them, after the file has been checked.
        flags = "--model", release.root / "models", "--anxiety-model", ""

        def read(text):  # `analyze` connects to none of the example's hosts.
            (config := tmp_path / "vagus.toml").write_text(text, "utf-8")
            return PRESENT.attempt("-m", "vagus", "analyze", intervals_file, "--config", config, *flags)

        texts = {example}
        for start, value, comment in re.findall(r'^(\w+ = )("\w+") +#(.*)', example, re.MULTILINE):
            texts |= {example.replace(start + value, start + other) for other in re.findall(r'"\w+"', comment)}
        assert len(texts) > 3
        assert [done.stderr for done in map(read, texts) if done.returncode] == []
        assert "no_such_key" in read(f"no_such_key = 1\n{example}").stderr  # So a key that passes is known.

    def test_the_settings_that_a_service_was_installed_with_are_obeyed(self, release, tmp_path):
        with Mosquitto() as broker, Subscriber(broker.port) as subscriber:
            source = "ana=sim:?speed=100&seconds=5"
            release.vagus("install-service", "--root", tmp_path, "--source", source, "--broker", broker.url)
            (config,) = tmp_path.rglob("*.toml")
            assert tomllib.loads(config.read_text())["brokers"] == [broker.url]
            PRESENT.vagus("run", "--config", config, "--state-dir", tmp_path / "state")
            subscriber.wait_for(lambda each: each.topic.endswith("/ana/state"))

    def test_each_shipped_model_still_judges(self, release, old):
        cards = {path: json.loads(path.read_text()) for path in (release.root / "models").glob("*.json")}
        silent = []
        for path, card in cards.items():
            if card["kind"] == "person":
                use = ["--use", "ppg,acc"] if card["signals"] == ["ppg"] else []
                words = old.recording("cy"), "--baseline", 40, "--model", path.with_suffix(".tflite"), *use
                if card["name"] not in {state["model"] for state in analyze(PRESENT, *words)}:
                    silent.append(card["name"])
        assert cards
        assert silent == []

    def test_a_trained_folder_judges_a_person_and_a_group(self, release, intervals_ms, tmp_path):
        (data := tmp_path / "data").mkdir()
        rest, task = intervals_ms["sampler"] * 2, intervals_ms["detector"][-100:] * 2
        files = [data / f"{person}.rr.txt" for person in range(4)]
        for person, file in enumerate(files):
            np.savetxt(file, np.array(rest + task) + 10 * person)
            (data / f"{person}.phases.csv").write_text("start_s,end_s,label\n0,230,rest\n245,350,stress\n")
        release.vagus("train", data, "--out", trained := tmp_path / "models")
        names = {path.stem for path in trained.glob("*.tflite")}
        assert {state["model"] for state in analyze(PRESENT, files[0], "--model", trained)} - {None} == names - {
            "group"
        }
        for folder in trained, release.root / "models":
            groups = PRESENT.vagus("group", *files, "--model", folder, "--format", "jsonl").splitlines()
            assert any(json.loads(line)["stressed_share"] is not None for line in groups)

    def test_a_studys_results_are_recognised_and_keep_their_columns(self, release, old, tmp_path):
        """vagus reads them only to tell that it may overwrite them."""
        (design := tmp_path / "design.csv").write_text(f"file,person,end_s\n{old.recording('cy')},cy,60\n")
        columns = []
        for installation in release, PRESENT:
            installation.vagus("study", design, "--out", tmp_path / "study")
            columns.append(header((tmp_path / "study.csv").read_text("utf-8")))
        assert lost(*columns) == []
