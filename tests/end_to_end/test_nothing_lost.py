"""The daemon killed, on a full disk, and beside another."""

import json
import os
import pty
import random
import signal
import subprocess
import sys
import time
from collections import defaultdict
from contextlib import contextmanager

import pytest

from support.mosquitto import Mosquitto, Subscriber, wait_until
from support.wearer import VAGUS
from vagus.sinks.mqtt.outbox_file import OutboxFile

# The real command, whose simulator does not wait for the broker, as a sensor would not.
HURRIED = """
import resource, sys
from vagus.cli import main
from vagus.sinks.mqtt import outbox_file, sink
from vagus.sinks.mqtt import spooler
spooler.SPOOL_AFTER_S, sink.STOP_TIMEOUT_S, sink.DRAIN_ABOVE = 0.02, 0.05, 10**9
if size := int(sys.argv.pop(1)):
    resource.setrlimit(resource.RLIMIT_FSIZE, (size, size))
    outbox_file.SMALL_BYTES = 0
sys.exit(main())
"""


@pytest.fixture
def broker():
    with Mosquitto(config="persistence true") as broker, Subscriber(broker.port, session="keeper") as subscriber:
        broker.subscriber = subscriber
        yield broker


@contextmanager
def daemon(program, broker, source, *flags):
    words = [*program, "run", "--source", source, "--broker", broker.url, "--node", "pi", *map(str, flags)]
    with subprocess.Popen(words, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True) as process:
        try:
            yield process
        finally:
            process.kill()


def hurried(file_bytes=0):
    return [sys.executable, "-B", "-c", HURRIED, str(file_bytes)]


def deliver(broker, folder):
    """Starts the broker and one more run. Returns each earlier run's `seq` by type, in order of first arrival."""
    broker.start()
    with daemon(VAGUS, broker, "last=sim:?speed=100&seconds=2", "--state-dir", folder) as process:
        broker.subscriber.wait_for(lambda message: message.topic == "vagus/pi/last/state")
        assert process.wait(30) == 0
    runs = defaultdict(lambda: defaultdict(dict))
    for message in broker.subscriber.on("vagus/pi/me/+"):
        if message.topic.endswith("availability"):
            assert message.text == "offline"
        else:
            assert message.json["late"]
            runs[message.json["run"]][message.json["type"]][message.json["seq"]] = None
    return [{kind: list(numbers) for kind, numbers in run.items()} for run in runs.values()]


def test_kills_at_random_moments_leave_no_gap(broker, tmp_path):
    broker.stop()
    moments, made = random.Random(9), []
    for _ in range(3):
        with daemon(hurried(), broker, "sim:?speed=50", "--state-dir", tmp_path, "--stdout") as process:
            lines = [json.loads(process.stdout.readline()) for _ in range(moments.randrange(60, 120))]
            time.sleep(moments.uniform(0, 0.02))
            made.append(sum(line["type"] == "state" for line in lines))
    for run, count in zip(deliver(broker, tmp_path), made, strict=True):
        assert all(numbers == list(range(len(numbers))) for numbers in run.values())
        assert len(run["state"]) > count / 4


def test_kill_loses_at_most_five_seconds(broker, tmp_path):
    broker.stop()
    with daemon(VAGUS, broker, "sim:?speed=10", "--state-dir", tmp_path, "--stdout") as process:
        made = []
        while not made or made[-1] < made[0] + 5.5:
            if json.loads(process.stdout.readline())["type"] == "state":
                made.append(time.monotonic())
    (run,) = deliver(broker, tmp_path)
    assert run["state"] == list(range(len(run["state"])))
    assert len(run["state"]) >= sum(moment < made[-1] - 5 for moment in made) > 0


def test_full_disk_costs_beats_first_and_the_loss_is_counted(broker, tmp_path):
    broker.stop()
    with daemon(
        hurried(100_000), broker, "sim:?speed=1000&seconds=900", "--state-dir", tmp_path, "--stdout"
    ) as process:
        out, log = process.communicate(timeout=60)
    assert process.returncode == 0
    assert "the disk is full" in log
    (run,) = deliver(broker, tmp_path)
    made = [json.loads(line)["type"] for line in out.splitlines()]
    for kind, numbers in run.items():
        assert numbers == list(range(made.count(kind)))[-len(numbers) :]
    assert len(run["state"]) == made.count("state") or len(run.get("beat", [])) < 100
    assert f"dropped: {len(made) - sum(map(len, run.values()))} so far" in log


def test_state_folder_serves_one_daemon_and_a_simulator_needs_none(broker, state_home):
    folder = state_home / "vagus"
    with daemon(VAGUS, broker, "sim:", "--state-dir", folder) as first:
        wait_until(lambda: broker.subscriber.on("vagus/pi/status"))
        ends = pty.openpty()
        with daemon(VAGUS, broker, f"serial:{os.ttyname(ends[1])}?format=text&signals=ecg&rate=250") as second:
            (line,) = second.communicate(timeout=30)[1].splitlines()
        for end in ends:
            os.close(end)
        assert second.returncode == 2
        assert f"another vagus is using the state folder {folder}" in line
        with daemon(VAGUS, broker, "sim:?speed=100&seconds=2") as third:
            assert third.wait(30) == 0
        first.send_signal(signal.SIGTERM)
        assert first.wait(30) == 0
    assert {each.stat().st_mode & 0o077 for each in (folder, *folder.iterdir())} == {0}
    file = OutboxFile(folder / "outbox.sqlite", 10**6)
    assert file.survey() == (0, 0)
    file.close()
