"""The installed command, from samples to a subscriber."""

import json
import os
import pty
import signal
import subprocess
import time
import tty
from contextlib import contextmanager
from itertools import groupby

import numpy as np
import pytest

import vagus
from support import recordings
from support.mosquitto import Mosquitto, Subscriber, wait_until
from support.wearer import VAGUS, command, json_lines, simulated, true_beats, write_edf

ENVELOPE = ("time", "run", "seq")


@pytest.fixture
def broker():
    with Mosquitto() as mosquitto, Subscriber(mosquitto.port) as subscriber:
        subscriber.flags = ["--broker", f"mqtt://127.0.0.1:{mosquitto.port}", "--node", "pi"]
        yield subscriber


@contextmanager
def daemon(*words):
    with subprocess.Popen([*VAGUS, "run", *map(str, words)], stderr=subprocess.PIPE, text=True) as process:
        try:
            yield process
        finally:
            process.kill()


@contextmanager
def board(link):
    """A serial port at `link`, and the board's end of it."""
    ours, theirs = pty.openpty()
    tty.setraw(theirs)
    link.symlink_to(os.ttyname(theirs))
    with open(ours, "wb") as port, open(theirs, "rb"):
        yield port
        link.unlink()


def send(port, samples):
    port.write("".join(f"{512 + 300 * x:.0f}\r\n" for x in samples).encode())
    port.flush()


def play(port, samples, rate_hz, until):
    """At the pace of a real board, since the daemon measures it."""
    start, sent = time.monotonic(), 0
    while not until():
        assert sent < len(samples)
        time.sleep(0.02)
        due = round((time.monotonic() - start) * rate_hz)
        send(port, samples[sent:due])
        sent = due


def connect(port, broker, times=1):
    """Opening a port drops what was waiting in it, so the board idles until it is heard."""

    def heard():
        send(port, [0] * 5)
        return [message.text for message in broker.on("vagus/pi/me/availability")].count("online") >= times

    wait_until(heard)


def state_where(broker, test):
    return broker.wait_for(lambda message: message.topic == "vagus/pi/me/state" and test(message.json)).json


def test_samples_go_through_a_serial_port_to_mosquitto_and_survive_replugging(broker, tmp_path):
    link, ecg = tmp_path / "port", simulated("ecg", 260)
    source = f"serial:{link}?format=text&signals=ecg&rate=250"
    with board(link) as first, daemon("--source", source, "--source", "other=sim:?speed=5", *broker.flags) as process:
        first.write(b"ets Jun  8 2016 00:22:57\r\nrst:0x1 (POWERON_RESET)\r\n\xff\xfe\x00garbage\r\n")
        connect(first, broker)
        send(first, ecg[:30_000])
        first.write(b"nan\r\n\x80\x81\r\n")
        send(first, ecg[30_000:])
        state_where(broker, lambda state: state["t"] == 259)
        said = [message.json["state"] for message in broker.on("vagus/pi/me/state") if message.json["t"] > 30]
        assert [name for name, _ in groupby(said)] == ["calibrating", "calm", "stressed"]
        assert len(broker.on("vagus/pi/me/beat")) == pytest.approx(len(true_beats(259)), abs=3)

        first.close()
        link.unlink()
        broker.wait_for(lambda _: broker.on("vagus/pi/me/availability")[-1].text == "offline")
        others = len(broker.on("vagus/pi/other/state"))
        gone_t = state_where(broker, lambda state: state["t"] == 262)["t"]
        wait_until(lambda: len(broker.on("vagus/pi/other/state")) > others)

        with board(link) as second:
            connect(second, broker, times=2)
            send(second, ecg[:10_000])
            assert state_where(broker, lambda state: state["t"] == gone_t + 35)["heart_rate_bpm"] < 70
        link.touch()
        process.send_signal(signal.SIGTERM)
        assert process.wait(20) == 0
        assert "Traceback" not in process.stderr.read()
    broker.wait_for(lambda message: (message.topic, message.text) == ("vagus/pi/status", "offline"))


def test_a_baseline_outlasts_a_restart_until_a_recalibration_begins(tmp_path):
    link, (ecg, more) = tmp_path / "port", np.split(simulated("ecg", 100), 2)
    sources = ["--source", f"serial:{link}?format=text&signals=ecg&rate=250", "--source", "other=sim:?speed=20"]

    @contextmanager
    def wearing():
        """Ends as a power cut does."""
        with Mosquitto() as mosquitto, Subscriber(mosquitto.port) as user, board(link) as port:
            flags = ["--broker", mosquitto.url, "--node", "pi", "--baseline", 30, "--state-dir", tmp_path]
            with daemon(*sources, *flags):
                connect(port, user)
                send(port, ecg)
                state_where(user, lambda state: state["t"] == 49)
                yield user, port, state_where(user, lambda state: state["t"] == 20)

    def stored():
        (path,) = (tmp_path / "baselines").glob("*.json")  # The simulator has none.
        return json.loads(path.read_text())["baseline"]

    with wearing() as (_, port, early):
        assert (early["state"], early["baseline"]) == ("calibrating", None)
        assert stored() is None  # A backlog says nothing of the rate.
        play(port, more, 250, stored)
    with wearing() as (user, _, early):
        assert (early["state"], early["baseline"]) == ("calm", "good")
        user.client.publish("vagus/pi/nobody/set", '{"command": "recalibrate"}', 1)
        user.client.publish("vagus/pi/me/set", '{"command": "mark", "label": "=task 1"}', 1)
        mark = user.wait_for(lambda message: message.topic == "vagus/pi/me/mark").json
        assert (mark["type"], mark["label"]) == ("mark", "=task 1")
        assert mark["t"] >= 49
        user.client.publish("vagus/pi/me/set", '{"command": "recalibrate"}', 1)
        wait_until(lambda: stored() is None)
    with wearing() as (_, _, early):
        assert early["state"] == "calibrating"


def test_a_board_at_twice_its_stated_rate_gets_no_verdict_and_leaves_no_baseline(broker, tmp_path):
    link = tmp_path / "port"
    source = f"serial:{link}?format=text&signals=ecg&rate=125"
    flags = ["--baseline", 30, "--state-dir", tmp_path, *broker.flags]

    def withheld():
        (path,) = (tmp_path / "baselines").glob("*.json")
        assert json.loads(path.read_text())["baseline"] is None
        return any(each.json["reason"] == "wrong_rate" for each in broker.on("vagus/pi/me/state")[-3:])

    with board(link) as port, daemon("--source", source, *flags) as process:
        connect(port, broker)
        play(port, simulated("ecg", 40), 250, withheld)
        sensor = broker.wait_for(lambda got: got.topic == "vagus/pi/me/sensor" and got.json["wrong_rate"]).json
        process.send_signal(signal.SIGTERM)
        log = process.communicate(timeout=20)[1]
    withheld()
    assert sensor["measured_rate_hz"] == pytest.approx(250, rel=0.03)
    assert f"use rate={sensor['measured_rate_hz']:g}" in log


def test_a_replay_publishes_what_analyze_prints_and_ends(broker, tmp_path):
    path = write_edf(tmp_path / "x.edf", ecg=simulated("ecg", 200), ppg=simulated("ppg", 200))
    done = command("run", "--source", f"replay:{path}?speed=1000", "--stdout", *broker.flags)
    assert done.returncode == 0
    broker.wait_for(lambda message: (message.topic, message.text) == ("vagus/pi/status", "offline"))
    expected = [message.to_dict() for message in vagus.analyze(path)]
    assert json_lines(done.stdout) == [message | {"person": "me"} for message in expected]
    for kind in ("beat", "state"):
        got = [message.json for message in broker.on(f"vagus/pi/me/{kind}")]
        assert [message["seq"] for message in got] == list(range(len(got)))
        bare = [{name: value for name, value in message.items() if name not in ENVELOPE} for message in got]
        assert bare == [message for message in expected if message["type"] == kind]


def test_two_replays_of_one_person_feed_one_pipeline(broker, tmp_path):
    ecg = write_edf(tmp_path / "ecg.edf", ecg=simulated("ecg", 60))
    ppg = write_edf(tmp_path / "ppg.edf", ppg=simulated("ppg", 120))
    (tmp_path / "vagus.toml").write_text(
        f"stdout = true\n[[sources]]\nurl = 'replay:{ecg}?speed=100'\n[[sources]]\nurl = 'replay:{ppg}?speed=2000'"
    )
    done = command("run", "--config", tmp_path / "vagus.toml", *broker.flags)
    signals = {message["t"]: message["signal"] for message in json_lines(done.stdout) if message["type"] == "state"}
    assert (len(signals), signals[50], signals[110]) == (120, "ECG", "PPG")


def test_the_broker_announces_a_killed_daemon(broker):
    with daemon("--source", "sim:", *broker.flags):
        broker.wait_for(lambda message: message.topic == "vagus/pi/me/state")
    assert broker.wait_for(lambda message: message.topic == "vagus/pi/status" and message.text == "offline")


def test_the_demo_tells_its_story_through_the_embedded_broker(tmp_path):
    done = command("demo", "--seconds", 2, cwd=tmp_path)
    rows = [line.split() for line in done.stdout.splitlines()[4:]]
    assert [name for name, _ in groupby(row[1] for row in rows)] == ["calibrating", "calm", "stressed", "calm"]
    assert "embedded broker on mqtt://127.0.0.1:" in done.stderr
    assert not list(tmp_path.iterdir())


def test_a_replay_of_eeg_publishes_its_networks(broker):
    path = recordings("dasps") / "01.edf"
    assert command("run", "--source", f"replay:{path}?speed=1000", *broker.flags).returncode == 0
    broker.wait_for(lambda message: (message.topic, message.text) == ("vagus/pi/status", "offline"))
    expected = [message.to_dict() for message in vagus.analyze(path) if message.type == "network"]
    assert len(expected) == 6
    assert [{name: each.json[name] for name in expected[0]} for each in broker.on("vagus/pi/me/network")] == expected
