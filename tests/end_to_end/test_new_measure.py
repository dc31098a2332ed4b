"""A measure that is added by its module, its field and one row reaches every output."""

import csv
import os
import re
import shutil
import socket
import subprocess
from contextlib import contextmanager
from pathlib import Path

import pytest
from jinja2 import StrictUndefined, Template
from pythonosc.osc_message import OscMessage

import vagus
from support.browser import chromium
from support.mosquitto import HOST, Mosquitto, Subscriber, free_port, listens, wait_until
from support.wearer import VAGUS, command, json_lines

MODULE = '''"""The range of the last minute's intervals."""


class Meter:
    def measure(self, t, series):
        ms = [interval.ms for interval in series.window(60).intervals]
        return {"nn_range_ms": max(ms) - min(ms) if ms else None}
'''
FIELD = "    nn_range_ms: float | None = None\n"
ROW = '    Measure("nn_range_ms", "NN range", "ms", module="nn_range"),\n'
CYCLE_MS = (800, 824, 847.5, 830, 812)
RANGE_MS = 47.5


def insert_after(path, pattern, line):
    text, count = re.subn(pattern, lambda match: match[0] + line, path.read_text("utf-8"), count=1, flags=re.M | re.S)
    assert count == 1
    path.write_text(text, "utf-8")


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """It holds an edited copy of the package, and a recording."""
    folder = tmp_path_factory.mktemp("new-measure")
    package = shutil.copytree(Path(vagus.__file__).parent, folder / "vagus")
    (package / "analysis/measures/hrv/nn_range.py").write_text(MODULE)
    insert_after(package / "messages.py", r"^class State\(.*?^    lf_hf: .*?\n", FIELD)
    insert_after(package / "descriptions/measures.py", r"^MEASURES = \(.*?\n(?=\)\n)", ROW)
    (folder / "ana.rr.txt").write_text("".join(f"{ms}\n" for ms in CYCLE_MS * 50))
    (folder / "long.rr.txt").write_text("".join(f"{ms}\n" for ms in CYCLE_MS * 1000))
    return folder


@pytest.fixture(autouse=True)
def _run_the_copy(folder, monkeypatch):
    monkeypatch.setenv("PYTHONPATH", str(folder), prepend=os.pathsep)


def output(*words):
    done = command(*words)
    assert done.returncode == 0, done.stderr
    return done.stdout


@contextmanager
def daemon(folder, *flags):
    source = f"--source=ana=replay:{folder / 'long.rr.txt'}?speed=20"
    with Mosquitto() as broker, Subscriber(broker.port, "#") as subscriber:
        words = ["run", "--node=pi", "--baseline=30", f"--broker={broker.url}", source, *flags]
        with subprocess.Popen([*VAGUS, *words]) as process:
            try:
                yield subscriber
            finally:
                process.kill()


def test_jsonl(folder):
    messages = json_lines(output("analyze", folder / "ana.rr.txt", "--format=jsonl"))
    (state,) = [each for each in messages if each["type"] == "state" and each["t"] == 100]
    assert state["nn_range_ms"] == RANGE_MS


def test_csv(folder):
    rows = list(csv.DictReader(output("analyze", folder / "ana.rr.txt", "--format=csv").splitlines()))
    assert float(rows[100]["nn_range_ms"]) == RANGE_MS


def test_summary(folder):
    assert re.search(rf"^NN range +{RANGE_MS} ms ", output("analyze", folder / "ana.rr.txt"), re.M)


def test_home_assistant(folder):
    with daemon(folder, "--home-assistant") as home:
        device = home.wait_for(lambda message: message.topic == "homeassistant/device/pi/ana/config").json
        entity = device["components"]["nn_range_ms"]
        assert (entity["name"], entity["unit_of_measurement"]) == ("NN range", "ms")
        template = Template(entity["value_template"], undefined=StrictUndefined)
        home.wait_for(
            lambda got: got.topic == entity["state_topic"] and template.render(value_json=got.json) == str(RANGE_MS)
        )


def test_osc(folder):
    with socket.socket(type=socket.SOCK_DGRAM) as scene:
        scene.bind((HOST, 0))
        scene.settimeout(60)

        def arrived():
            message = OscMessage(scene.recv(1000))
            return (message.address, message.params) == ("/vagus/ana/nn_range_ms", [RANGE_MS])

        with daemon(folder, f"--osc={HOST}:{scene.getsockname()[1]}"):
            wait_until(arrived, 60)


def test_dashboard(folder):
    with chromium() as browser, daemon(folder, f"--dashboard={(port := free_port())}"):
        wait_until(lambda: listens(port), 60)
        browser.open(f"http://{HOST}:{port}/")
        browser.wait(lambda: f"NN range\n{RANGE_MS} ms" in browser.text("#measures"))
        assert browser.errors() == []


def test_report(folder):
    output("report", folder / "ana.rr.txt", "--out", page := folder / "report.html")
    (table,) = [each for each in page.read_text("utf-8").split("<table") if "Median NN range (ms)" in each]
    titles, cells = (re.findall(rf"<{tag}\b[^>]*>([^<]*)", table) for tag in ("th", "td"))
    assert cells[titles.index("Median NN range (ms)")] == str(RANGE_MS)
