import asyncio
import math
import threading
from itertools import pairwise

import pytest

from support.wearer import simulated, true_beats
from vagus import Channel, Missing, Samples
from vagus.analysis.baseline.stored import StoredBaseline
from vagus.analysis.imputation.gaussian_process import GaussianProcessImputer
from vagus.control import SetMark
from vagus.daemon.person import Person
from vagus.daemon.store import BaselineFile
from vagus.settings import Settings
from vagus.sinks.base import Sink
from vagus.sources.base import Report, Source
from vagus.sources.sim import Simulator


class Latest(Sink):
    def __init__(self):
        self.t = {}

    def publish(self, person, message):
        if message.type == "state":
            self.t[person] = message.t


def test_a_fit_holds_up_nobody_else(monkeypatch):
    may_finish, forecast = threading.Event(), GaussianProcessImputer.forecast
    monkeypatch.setattr(
        GaussianProcessImputer, "forecast", lambda *arguments: may_finish.wait(20) and forecast(*arguments)
    )
    sink, source = Latest(), Simulator(["ecg"])
    ecg = source.channels[0]
    ana, ben = (Person(n, {source: "sim:"}, Settings(), [sink]) for n in ("ana", "ben"))

    async def scenario():
        ana.receive(source, [Samples(ecg, simulated("ecg", 60)), Missing(ecg, 20)], 0)
        await asyncio.sleep(0)
        ben.receive(source, [Samples(ecg, simulated("ecg", 80))], 0)
        assert sink.t["ana"] < 65 < sink.t["ben"]
        may_finish.set()
        await ana.drain()
        assert sink.t["ana"] == 80

    asyncio.run(scenario())


class Everything(Sink):
    def __init__(self):
        self.messages = []

    def publish(self, person, message):
        self.messages.append(message)

    def of(self, kind):
        return [message for message in self.messages if message.type == kind]


class Late(Source):
    stream = None


def test_channels_that_a_sensor_names_late_or_changes_keep_the_clock_and_the_baseline(caplog):
    sink, belt, board = Everything(), Late(), Late()
    person = Person("ana", {belt: "belt:", board: "board:"}, Settings(baseline_s=35), [sink])

    async def play(source, kind, rate_hz, start, seconds):
        source.channels = [channel := Channel(kind, rate_hz)]
        for second, values in enumerate(simulated(kind, seconds).reshape(seconds, -1), start + 1):
            person.receive(source, [Samples(channel, values)], second)
            person.tick(second)
            await person.drain()

    async def scenario():
        await play(belt, "resp", 25, 0, 2)
        assert "waiting for another sensor" in caplog.text
        await play(board, "ecg", 250, 2, 50)
        await play(board, "ppg", 100, 52, 30)

    asyncio.run(scenario())
    states, beats = sink.of("state"), sink.of("beat")
    assert [state.t for state in states] == list(range(1, 82))
    assert (states[49].signal, states[-1].signal, states[-1].state) == ("ecg", "ppg", "calm")
    assert "calibrating" not in {state.state for state in states[40:]}
    assert [beat.t for beat in beats] == sorted(beat.t for beat in beats)
    assert abs(beats[-1].apg.a_t - beats[-1].t) < 0.2


def test_a_sensor_is_reported_on_a_change_and_once_a_minute():
    sink, strap = Everything(), Late()
    person = Person("ana", {strap: "ble:strap"}, Settings(), [sink])
    for now in range(100):
        strap.report = Report(battery_percent=80 if now < 10 else 79)
        person.tick(now)
    assert [(each.source, each.battery_percent) for each in sink.of("sensor")] == [
        ("ble:strap", n) for n in (80, 79, 79)
    ]


def test_a_mark_after_the_end_of_a_replay_has_the_time_of_that_end():
    sink, source = Everything(), Simulator(["ecg"])
    person = Person("ana", {source: "sim:"}, Settings(), [sink])
    person.receive(source, [Samples(source.channels[0], simulated("ecg", 20))], 0)
    person.end(source)
    person.handle_command(SetMark("over"))
    assert [mark.t for mark in sink.of("mark")] == [20]


@pytest.mark.parametrize(("stored_bpm", "words"), [(173, "holds no resting heart's rate"), (120, "does not fit")])
def test_a_stored_baseline_that_cannot_be_the_wearers_is_replaced_and_logged(tmp_path, caplog, stored_bpm, words):
    file, sink, strap = BaselineFile(tmp_path, "ana"), Everything(), Late()
    file.write(StoredBaseline("good", dict.fromkeys(("log_rate_10s", "log_rate_30s"), math.log(stored_bpm))))
    strap.channels = [Channel("rr")]
    person = Person("ana", {strap: "ble:strap"}, Settings(state_dir=str(tmp_path), baseline_s=40), [sink])

    async def scenario():
        await person.start()
        for earlier, t in pairwise(true_beats(200)):
            person.receive(strap, [Samples(strap.channels[0], [1000 * (t - earlier)])], t)
        await person.stop()

    asyncio.run(scenario())
    assert words in caplog.text
    assert math.exp(file.read().centres["log_rate_30s"]) == pytest.approx(66.7, abs=1)
