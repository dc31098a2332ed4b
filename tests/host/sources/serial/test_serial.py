import asyncio
import fcntl
import os
import termios
import tty
from contextlib import aclosing, suppress
from itertools import pairwise
from pathlib import Path

import pytest
import serial
from serial.tools import list_ports
from serial.tools.list_ports_common import ListPortInfo

from vagus.errors import VagusError
from vagus.sources import open_source
from vagus.sources.serial import port as serial_port

ECG = "format=text&signals=ecg&rate=250"
TIOCGEXCL = 0x80045440


class Board:
    """The far end of a pseudo-terminal."""

    def __init__(self):
        self.fd, self.port_fd = os.openpty()
        self.path = os.ttyname(self.port_fd)
        tty.setraw(self.port_fd)

    def unplug(self):
        os.close(self.fd)
        self.fd = None

    def close(self):
        os.close(self.port_fd)
        if self.fd is not None:
            self.unplug()

    def is_exclusive(self):
        return fcntl.ioctl(self.port_fd, TIOCGEXCL, bytes(4)) != bytes(4)

    def times_opened(self):
        """By anything but this object."""
        names = []
        for link in Path("/proc/self/fd").iterdir():
            with suppress(OSError):
                names.append(os.readlink(link).removesuffix(" (deleted)"))
        return names.count(self.path) - 1

    async def answer(self, stream, data):
        """Prints `data` once the stream has opened the port, and returns the stream's next chunks."""
        reading = asyncio.ensure_future(anext(stream))
        while not (self.is_exclusive() or reading.done()):
            await asyncio.sleep(0.002)
        os.write(self.fd, data)
        return await reading


@pytest.fixture
def plug():
    boards = []

    def plug():
        boards.append(Board())
        return boards[-1]

    yield plug
    for board in boards:
        board.close()


def session(source, board, *writes):
    """Opens the source once, and returns the chunks that each write gave."""

    async def run():
        async with aclosing(source.stream()) as stream:
            return [await board.answer(stream, data) for data in writes]

    return asyncio.run(run())


def test_columns_arrive_on_their_channels_at_the_given_baud_rate(plug):
    board = plug()
    source = open_source(f"serial:{board.path}?format=text&signals=skip,ecg,acc,acc&rate=250&baud=57600")
    (chunks,) = session(source, board, b"\r\n0,1,2,3\r\n4,5,6,7\r\n")
    assert [chunk.channel for chunk in chunks] == source.channels
    assert {chunk.channel.label: chunk.values for chunk in chunks} == {"ecg": [1, 5], "acc1": [2, 6], "acc2": [3, 7]}
    assert termios.tcgetattr(board.port_fd)[4] == termios.B57600


def test_intervals_need_no_rate(plug):
    board = plug()
    ((chunk,),) = session(open_source(f"serial:{board.path}?format=text&signals=rr"), board, b"\n812\n")
    assert (chunk.channel.kind, chunk.values) == ("rr", [812])


def test_a_waveform_comes_before_intervals_among_the_channels():
    source = open_source("serial:port?format=text&signals=rr,ppg&rate=100")
    assert [(channel.kind, channel.rate_hz) for channel in source.channels] == [("ppg", 100), ("rr", None)]


def test_the_reset_after_each_open_is_survived(plug):
    board = plug()
    source = open_source(f"serial:{board.path}?{ECG}")
    for _ in range(2):
        ((chunk,),) = session(source, board, b"12\r\n5\x00\xf8\xfe\x80\x80\r\nAD8232 sketch 1.0\r\n500\r\n501\r\n50")
        assert chunk.values == [500, 501]


def test_an_unplugged_port_is_closed_at_once_and_found_again_under_its_stable_name(plug, tmp_path, monkeypatch):
    monkeypatch.setattr(serial_port, "BY_ID", tmp_path)
    first, second, link = plug(), plug(), tmp_path / "usb-Arduino_Uno_1234-if00"
    link.symlink_to(first.path)
    source = open_source(f"serial:{first.path}?{ECG}")

    async def unplug():
        stream = source.stream()
        await first.answer(stream, b"\n1\n")
        assert first.times_opened() == 1
        first.unplug()
        with pytest.raises(VagusError, match=r"lost .*Uno_1234.*cable"):
            await anext(stream)
        assert first.times_opened() == 0
        link.unlink()
        with pytest.raises(VagusError, match="no serial port"):
            await anext(source.stream())

    asyncio.run(unplug())
    link.symlink_to(second.path)
    assert session(source, second, b"\n2\n")[0][0].values == [2]


def test_the_port_is_exclusive_only_while_it_is_read(plug):
    board = plug()
    url = f"serial:{board.path}?{ECG}"

    async def run():
        async with aclosing(open_source(url).stream()) as stream:
            await board.answer(stream, b"\n1\n")
            with pytest.raises(VagusError, match="in use"):
                await anext(open_source(url).stream())
            assert board.is_exclusive()
            assert (await board.answer(stream, b"2\n"))[0].values == [2]

    asyncio.run(run())
    assert not board.is_exclusive()
    serial.Serial(board.path, exclusive=True).close()


@pytest.mark.parametrize("delay_s", [0, 0.05])
def test_cancelling_closes_the_port_even_while_it_opens(plug, delay_s):
    board = plug()

    async def run():
        reading = asyncio.ensure_future(anext(open_source(f"serial:{board.path}?{ECG}").stream()))
        await asyncio.sleep(delay_s)
        reading.cancel()
        await asyncio.wait([reading])
        assert reading.cancelled()
        assert board.times_opened() == 0

    asyncio.run(run())


def test_a_silent_board_ends_the_stream(plug, monkeypatch):
    monkeypatch.setattr(serial_port, "SILENCE_TIMEOUT_S", 0.05)
    board = plug()
    with pytest.raises(VagusError, match="sent nothing"):
        session(open_source(f"serial:{board.path}?{ECG}"), board, b"")


def test_checking_leaves_the_port_and_its_data_alone(plug):
    board = plug()
    os.write(board.fd, b"512\n")
    settings = termios.tcgetattr(board.port_fd)
    open_source(f"serial:{board.path}?{ECG}").check()
    assert termios.tcgetattr(board.port_fd) == settings
    assert os.read(board.port_fd, 100) == b"512\n"


def test_checking_names_a_missing_port_a_file_and_a_forbidden_port(plug, tmp_path, monkeypatch):
    with pytest.raises(VagusError, match=r"no serial port .*vagus scan"):
        open_source(f"serial:{tmp_path}/ttyUSB0?{ECG}").check()
    with pytest.raises(VagusError, match="not a serial port"):
        open_source(f"serial:{__file__}?{ECG}").check()
    monkeypatch.setattr(os, "access", lambda *_: False)  # No file mode keeps root out, and CI may run as root.
    with pytest.raises(VagusError, match=r"no permission .*usermod -aG"):
        open_source(f"serial:{plug().path}?{ECG}").check()


@pytest.mark.parametrize(
    ("url", "remedy"),
    [
        ("serial:", "name the port"),
        ("serial:port?signals=ecg", "add format=text"),
        ("serial:port?format=binary", "use one of vagus, text"),
        ("serial:port?format=text&rate=250", "signals=ecg"),
        (f"serial:port?{ECG}&gather_ms=1000", "at most 150"),
        ("serial:port?format=text&signals=skip&rate=250", "signals=ecg"),
        ("serial:port?format=text&signals=ekg&rate=250", "unknown signal 'ekg'"),
        ("serial:port?format=text&signals=ecg,rr", "rate=250"),
        ("serial:port?format=text&signals=ecg&rate=10", "from 100 to 2000 Hz"),
        ("serial:port?format=text&signals=rr&rate=1", "leave rate= out"),
        (f"serial:port?{ECG}&baud=96.5", "whole number"),
        (f"serial:port?{ECG}&speed=2", "unknown option 'speed'"),
    ],
)
def test_a_wrong_url_names_the_remedy(url, remedy):
    with pytest.raises(VagusError, match=remedy):
        open_source(url)


def test_lines_that_keep_failing_are_warned_of_once(plug, caplog):
    board = plug()
    source = open_source(f"serial:{board.path}?{ECG}")
    for _ in range(2):
        session(source, board, b"1,\x1b2\n" * 200 + b"3\n")
    (message,) = caplog.messages
    assert r"do not hold 1 number(s), such as '1,\x1b2'" in message
    assert "baud=115200" in message


def test_a_sketch_that_prints_its_last_interval_in_each_loop_gives_each_beat_once(plug, caplog):
    board, sent = plug(), [400, 440, 410, 410, 450, 420, 390]
    source = open_source(f"serial:{board.path}?format=text&signals=rr")

    async def sketch():
        while not board.is_exclusive():
            await asyncio.sleep(0.002)
        clock = asyncio.get_running_loop().time
        due = clock()
        for shown, following in pairwise([*sent, 400]):
            due += following / 1000
            while clock() < due:
                os.write(board.fd, b"%d\n" % shown * 5)
                await asyncio.sleep(0.005)

    async def run():
        got, printing = [], asyncio.create_task(sketch())
        async with aclosing(source.stream()) as stream:
            while sent[-1] not in got:
                got += (await anext(stream))[0].values
        printing.cancel()
        return got

    assert asyncio.run(run()) == sent
    (message,) = caplog.messages
    assert "the repeats are dropped" in message


def test_a_backlog_of_equal_intervals_comes_through_though_nothing_follows(plug, caplog):
    board = plug()
    source = open_source(f"serial:{board.path}?format=text&signals=rr")
    first, rest = session(source, board, b"\n" + b"800\n" * 50, b"")
    assert first[0].values + rest[0].values == [800] * 50
    assert not caplog.messages


@pytest.fixture
def usb(monkeypatch, tmp_path):
    """Sets what USB lists, as (board, serial number, socket), on a system with no links by id."""
    monkeypatch.setattr(serial_port, "BY_ID", tmp_path / "none")

    def usb(*devices):
        ports = [ListPortInfo(board.path) for board, *_ in devices]
        for port, (_, number, socket) in zip(ports, devices, strict=True):
            port.vid, port.pid, port.serial_number, port.location = 0x1A86, 0x7523, number, socket
        monkeypatch.setattr(list_ports, "comports", lambda: ports)

    return usb


def test_a_board_is_followed_by_its_serial_number_when_another_takes_its_name(plug, usb):
    first, second = plug(), plug()
    source = open_source(f"serial:{first.path}?{ECG}")
    usb((first, "ours", "1-1"))
    session(source, first, b"\n1\n")
    usb((first, "theirs", "1-1"))
    with pytest.raises(VagusError, match="no serial port"):
        session(source, first, b"")
    usb((first, "theirs", "1-1"), (second, "ours", "1-2"))
    assert session(source, second, b"\n2\n")[0][0].values == [2]


def test_adapters_that_look_alike_are_told_apart_by_their_sockets(plug, usb, tmp_path, monkeypatch):
    first, twin, second = plug(), plug(), plug()
    monkeypatch.setattr(serial_port, "BY_PATH", tmp_path)
    (tmp_path / "socket-1").symlink_to(first.path)
    source = open_source(f"serial:{first.path}?{ECG}")
    usb((first, None, "1-1"), (twin, None, "1-2"))
    assert serial_port.stable_name(first.path) == str(tmp_path / "socket-1")
    session(source, first, b"\n1\n")
    usb((twin, None, "1-2"))
    with pytest.raises(VagusError, match="no serial port"):
        session(source, twin, b"")
    usb((twin, None, "1-2"), (second, None, "1-1"))
    assert session(source, second, b"\n2\n")[0][0].values == [2]
