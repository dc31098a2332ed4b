"""A board's frames through a pseudo-terminal and through unmodified bleak, to `vagus run` and Mosquitto."""

import asyncio
import os
import pty
import subprocess
import tty
from array import array
from contextlib import aclosing, contextmanager

import numpy as np
import pytest

from support.bluez import HEART_RATE, MEASUREMENT, fake_bluez
from support.frames import Sender, ecg_stream
from support.mosquitto import Mosquitto, Subscriber, wait_until
from support.wearer import VAGUS, simulated
from vagus.errors import VagusError
from vagus.sources import open_source
from vagus.sources.ble.board import TX, BoardDriver
from vagus.sources.ble.heart_rate import Measurement
from vagus_core import wire
from vagus_core.ecg import EcgDetector

ADDRESS = "28:CD:C1:00:00:01"


@contextmanager
def daemon(source):
    words = [*VAGUS, "run", "--node", "pi", "--source", source, "--broker"]
    with Mosquitto() as broker, Subscriber(broker.port) as subscriber, subprocess.Popen([*words, broker.url]) as run:
        try:
            yield subscriber
        finally:
            run.kill()


def intervals_ms(subscriber):
    beats = [message.json for message in subscriber.on("vagus/pi/me/beat")]
    return [beat["rr_ms"] for beat in beats if beat["rr_ms"] and not beat["imputed"]]


def on_the_board(counts):
    """The sample number, age and `follows` of each beat, and ten intervals from near the end."""
    detector, samples, done, beats = EcgDetector(250_000), array("i", counts.tolist()), 0, []
    while done < len(samples):
        done = detector.feed(samples, done, len(samples))
        beats += [(beat.index, beat.age_us, beat.follows) for beat in iter(detector.beats.take, None)]
    return beats, np.diff([4 * index - age_us / 1000 for index, age_us, _ in beats])[-15:-5]


def holds(subscriber, wanted):
    got = intervals_ms(subscriber)
    return any(got[i : i + len(wanted)] == pytest.approx(wanted, abs=0.002) for i in range(len(got)))


@pytest.fixture(scope="module")
def counts():
    return np.rint(30_000 + 8000 * simulated("ecg", 40)).astype(int)


def test_samples_on_a_serial_port_give_the_beats_that_the_board_would_find(counts):
    ours, theirs = pty.openpty()
    tty.setraw(theirs)
    with open(ours, "wb", 0) as port, open(theirs, "rb"), daemon(f"serial:{os.ttyname(theirs)}") as subscriber:
        send, idle = Sender(ecg_stream()), np.full(500, counts[0])
        # What is written before the port is opened is lost, so it is flat and fills the detector's 2 s windows.
        wait_until(lambda: port.write(send.play(idle)) and subscriber.on("vagus/pi/me/state"))
        port.write(send.play(counts))
        wanted = on_the_board(np.concatenate([idle, counts]) - counts[0])[1].tolist()
        wait_until(lambda: holds(subscriber, wanted))

        port.write(b"MPY: soft reboot\r\n" + Sender(ecg_stream(), boot=2).play(counts))
        wait_until(lambda: len(intervals_ms(subscriber)) >= 75)
        assert 800 < min(intervals_ms(subscriber)) < max(intervals_ms(subscriber)) < 1000


def test_beats_arrive_over_bluetooth_from_a_board_that_is_a_strap_too(counts):
    send, (beats, wanted) = Sender(stream := ecg_stream(wire.BEATS_ONLY)), on_the_board(counts)
    data = send("description") + b"".join(send("beat", stream, *beat) for beat in beats)
    with fake_bluez() as bluez:
        board = bluez.add(ADDRESS, "vagus", BoardDriver.SERVICE, TX)
        board.offer(HEART_RATE, MEASUREMENT)
        with daemon("ble:vagus") as subscriber:
            idle = send("description") + send("tick", stream)
            availability = "vagus/pi/me/availability"
            wait_until(lambda: board.send(idle) or "online" in [got.text for got in subscriber.on(availability)])
            board.send(*(data[start : start + 20] for start in range(0, len(data), 20)))
            wait_until(lambda: holds(subscriber, wanted.tolist()))


async def first_chunks(url):
    async with aclosing(open_source(url).stream()) as stream:
        return await anext(stream)


def test_a_strap_with_a_uart_service_of_its_own_is_still_read_as_a_strap(monkeypatch):
    monkeypatch.setattr("vagus.sources.ble.board.PROBE_TIMEOUT_S", 0.05)
    with fake_bluez() as bluez:
        strap = bluez.add(ADDRESS, "watch")
        strap.offer(BoardDriver.SERVICE, TX)
        strap.send(Measurement(60, (1000,), contact=True).encode())
        (chunk,) = asyncio.run(first_chunks("ble:watch"))
    assert list(chunk.values) == [1000]


def test_a_silent_port_is_explained(monkeypatch):
    monkeypatch.setattr("vagus.sources.serial.port.SILENCE_TIMEOUT_S", 0.01)
    ours, theirs = pty.openpty()
    with open(ours, "wb"), open(theirs, "rb"), pytest.raises(VagusError, match=r"sent nothing .*vagus flash"):
        asyncio.run(first_chunks(f"serial:{os.ttyname(theirs)}"))
