"""The spooling outbox, its spooler and a real file, stepped by hand."""

import json
import random
import sqlite3
import tracemalloc
from contextlib import closing

import pytest
from hypothesis import given
from hypothesis import strategies as st

from vagus.sinks.mqtt import spooler, spooling_outbox
from vagus.sinks.mqtt.outbox import Envelope
from vagus.sinks.mqtt.outbox_file import OutboxEntry, OutboxFile
from vagus.sinks.mqtt.spooler import OutboxSpooler
from vagus.sinks.mqtt.spooling_outbox import SpoolingOutbox

AVAILABILITY = "vagus/pi/ann/availability"


class Rig:
    """An outbox, its file and a spooler whose thread is not started."""

    def __init__(self, path, limit_bytes=10**9, memory=20_000):
        self.outbox, self.file = SpoolingOutbox(memory), OutboxFile(path, limit_bytes)
        self.spooler = OutboxSpooler(self.outbox, self.file, lambda: None)
        self.outbox.resume(*self.file.survey())
        self.count, self.noise = 0, random.Random(0)

    def put(self, count=1, size=0):
        """Even numbers are states, and odd ones beats."""
        for n in range(self.count, self.count + count):
            payload = json.dumps({"n": n, "noise": self.noise.randbytes(size).hex()}).encode()
            self.outbox.put(Envelope(f"vagus/pi/ann/{'beat' if n % 2 else 'state'}", payload))
        self.count += count

    def flush(self):
        self.spooler._round(closing=True)

    def drain(self):
        while len(self.outbox):
            self.spooler._attempt(self.spooler._load)
            while envelope := self.outbox.take():
                self.outbox.acknowledge(envelope)
                yield envelope

    def numbers(self):
        return [json.loads(envelope.payload)["n"] for envelope in self.drain() if not envelope.retain]


@pytest.fixture
def path(tmp_path):
    return tmp_path / "outbox.sqlite"


@pytest.fixture
def clock(monkeypatch):
    now = [1000.0]
    for module in (spooling_outbox, spooler):
        monkeypatch.setattr(module, "monotonic", lambda: now[0])
    return now


@given(st.lists(st.sampled_from(["put", "put", "take", "take", "ack", "rewind", "flush"]), min_size=40, max_size=120))
def test_each_message_is_delivered_in_order_or_counted_as_dropped(tmp_path_factory, steps):
    rig = Rig(tmp_path_factory.mktemp("outbox") / "outbox.sqlite", limit_bytes=30_000, memory=8)
    rig.file._connection.execute("PRAGMA synchronous = OFF")
    in_flight, delivered = [], []
    for step in steps:
        if step == "put":
            rig.put(3, size=1000)
        elif step == "take" and (envelope := rig.outbox.take()):
            in_flight.append(envelope)
        elif step == "ack" and in_flight:
            rig.outbox.acknowledge(envelope := in_flight.pop(0))
            delivered += [] if envelope.retain else [json.loads(envelope.payload)["n"]]
        elif step == "rewind":
            rig.outbox.rewind()
            in_flight.clear()
        elif step == "flush":
            rig.flush()
        assert len(delivered) + rig.outbox.undelivered() + rig.outbox.dropped == rig.count
    rig.outbox.rewind()
    dropped = rig.outbox.dropped
    delivered += rig.numbers()
    rig.file.close()
    assert delivered == sorted(set(delivered))
    assert len(delivered) + dropped == rig.count


def test_nothing_is_written_while_the_broker_keeps_up(path, clock):
    rig = Rig(path)
    before = {each: (each.stat().st_mtime_ns, each.read_bytes()) for each in path.parent.iterdir()}
    for _ in range(100):
        rig.put(8)
        clock[0] += 3.9
        rig.spooler._round(closing=False)
        assert len(rig.numbers()) == 8
    assert {each: (each.stat().st_mtime_ns, each.read_bytes()) for each in path.parent.iterdir()} == before
    assert {each.stat().st_mode & 0o777 for each in before} == {0o600}


def test_outage_is_written_in_batches_that_leave_under_five_seconds_unstored(path, clock):
    rig = Rig(path)
    for _ in range(400):
        rig.put()
        rig.spooler._round(closing=False)
        clock[0] += 0.25
        assert rig.count - rig.file.survey()[0] < 5 / 0.25
    assert rig.file._connection.execute("SELECT count(*) FROM others").fetchone()[0] <= 100 / 4


@pytest.mark.parametrize("cause", ["limit", "disk"])
@pytest.mark.parametrize(("count", "states_fit"), [(3000, True), (8000, False)])
def test_oldest_beats_go_before_any_state(path, cause, count, states_fit, caplog):
    rig = Rig(path, 1_200_000 if cause == "limit" else 10**9)
    if cause == "disk":
        rig.file._connection.execute("PRAGMA max_page_count = 293")
    while rig.count < count:
        rig.put(100, size=500)
        rig.flush()
    assert path.stat().st_size < 1_210_000
    dropped, numbers = rig.outbox.dropped, rig.numbers()
    states, beats = ([n for n in numbers if n % 2 == odd] for odd in (0, 1))
    assert numbers == sorted(numbers)
    assert dropped == count - len(numbers) > 0
    assert states == list(range(count - 2 * len(states), count, 2))
    assert beats == list(range(count + 1 - 2 * len(beats), count, 2))
    assert (len(states) == count / 2 and beats) if states_fit else (len(states) > 1500 and len(beats) <= 50)
    assert caplog.text.count("cannot grow") == 1


def test_disk_that_was_full_before_leaves_messages_in_memory_until_there_is_room(path, caplog):
    rig = Rig(path)
    rig.file._connection.execute("PRAGMA max_page_count = 3")
    rig.put(200, size=100)
    rig.spooler._attempt(rig.spooler._store)
    assert (rig.outbox.only_in_memory(), rig.outbox.dropped) == (200, 0)
    assert "the disk is full" in caplog.text
    rig.file._connection.execute("PRAGMA max_page_count = 1000")
    rig.flush()
    rig.file.close()
    assert Rig(path).numbers() == list(range(200))


def test_long_backlog_drains_in_little_memory_and_gives_its_room_back(path):
    rig = Rig(path)
    for _ in range(15):
        rig.put(2000, size=100)
        rig.flush()
    rig.file.close()
    rig = Rig(path)
    tracemalloc.start()
    delivered = sum(not envelope.retain for envelope in rig.drain())
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert delivered == 30_000
    assert peak < 2e6 < path.stat().st_size
    rig.flush()
    assert path.stat().st_size < 20_000


def test_person_is_offline_for_just_as_long_as_messages_are_late(path, clock):
    rig = Rig(path)
    rig.outbox.put(Envelope(AVAILABILITY, b"online", retain=True))
    rig.put(2)
    clock[0] += 10
    rig.put(1)
    rig.outbox.rewind()
    seen = [each.payload if each.retain else json.loads(each.payload).get("late") for each in rig.drain()]
    assert seen == [b"offline", True, True, b"online", None]


@pytest.mark.parametrize("damage", ["pages", "batch", "table"])
def test_file_found_damaged_while_running_is_set_aside(path, damage, caplog):
    with closing(OutboxFile(path, 10**9)) as file:
        for n in range(1, 21):
            file.append([OutboxEntry(n, "vagus/pi/ann/state", random.Random(n).randbytes(500).hex().encode())], n)
    rig = Rig(path)
    rig.file.close()
    if damage == "pages":
        path.write_bytes(path.read_bytes()[:4096] + b"\xff" * 20_000)
    else:
        with closing(sqlite3.connect(path, isolation_level=None)) as database:
            database.execute("DROP TABLE beats" if damage == "table" else "UPDATE others SET data = x'789c00'")
    damaged = path.read_bytes()
    rig.put(4)
    rig.flush()
    assert path.with_suffix(".damaged-1").read_bytes() == damaged
    assert "with 20 undelivered messages" in caplog.text
    assert (rig.file.survey()[0], rig.outbox.dropped) == (4, 20)
    assert rig.numbers() == [0, 1, 2, 3]


def test_disk_that_damages_every_file_is_given_up(path, monkeypatch, caplog):
    rig = Rig(path)
    monkeypatch.setattr(
        OutboxFile, "append", lambda file, *_: (file.close(), path.write_text("x" * 999), file.survey())
    )
    rig.put(4)
    for _ in range(10):
        rig.flush()
    assert len(list(path.parent.glob("*.damaged-?"))) == spooler.MAX_DAMAGED_FILES
    assert "replace the disk" in caplog.text
    assert rig.numbers() == [0, 1, 2, 3]
