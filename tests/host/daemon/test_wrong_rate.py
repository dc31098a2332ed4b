import asyncio
from math import nan

import pytest

from support.wearer import simulated
from vagus import Channel, Samples
from vagus.analysis.baseline.stored import StoredBaseline
from vagus.daemon.person import Person
from vagus.daemon.rate_meter import RateMeter
from vagus.daemon.store import BaselineFile
from vagus.settings import Settings
from vagus.sinks.base import Sink
from vagus.sources.base import Source

ECG = Channel("ecg", 250)
EARLIER = StoredBaseline("good", {"log_rate_10s": 4.2, "log_rate_30s": 4.2})


def metered(reads):
    meter, ever_wrong = RateMeter(250), False
    for now, values in reads:
        meter.add(ECG, [Samples(ECG, values)], now)
        ever_wrong |= meter.wrong
    return meter, ever_wrong


@pytest.mark.parametrize(
    ("actual_hz", "remedy"), [(200, "use rate=200,"), (1000, "use rate=1000,"), (50, "needs 100 to 2000 Hz")]
)
def test_the_real_rate_is_measured(actual_hz, remedy):
    meter, _ = metered((step / 2, [0] * (actual_hz // 2)) for step in range(50))
    assert (meter.measured_hz, meter.wrong, meter.vouches(final=True)) == (actual_hz, True, False)
    assert remedy in meter.remedy([ECG])


def test_lumps_and_pauses_are_not_a_wrong_rate():
    arrivals_s = [max(step / 2, 20) if 18 < step / 2 < 20 else step / 2 for step in range(200) if not 90 < step < 130]
    meter, ever_wrong = metered((now, [0] * 125) for now in arrivals_s)
    assert (ever_wrong, meter.vouches(final=False)) == (False, True)


def test_lead_off_may_be_printed_at_another_pace():
    assert not metered((step / 2, [nan] * 500 if step > 30 else [0] * 125) for step in range(200))[1]


def test_a_board_that_keeps_pausing_is_still_measured():
    assert metered((step / 2, [0] * 250) for step in range(200) if step % 20 < 10)[0].wrong


class Board(Source):
    channels, stated_rate_hz, stream = (ECG,), 250, None


class Wearing(Sink):
    """A person with one board, on a made-up wall clock."""

    def __init__(self, folder):
        self.file, self.board, self.now, self.last = BaselineFile(folder, "ana"), Board(), 0, {}
        self.person = Person("ana", {self.board: "board:"}, Settings(baseline_s=30, state_dir=str(folder)), [self])
        self._seconds = iter(simulated("ecg", 130).reshape(-1, 250))

    def publish(self, person, message):
        self.last[message.type] = message

    async def play(self, seconds, speed):
        for _ in range(seconds):
            self.now += 1 / speed
            self.person.receive(self.board, [Samples(ECG, next(self._seconds))], self.now)
            self.person.tick(self.now)
            await self.person.drain()
            await asyncio.sleep(0.001)


@pytest.mark.parametrize("earlier", [None, EARLIER])
@pytest.mark.parametrize("speed", [0.5, 1.1, 2, 4, 20, 1000])
def test_the_file_stays_as_it_was_whenever_the_daemon_ends(tmp_path, earlier, speed):
    async def scenario():
        (wearing := Wearing(tmp_path)).file.write(earlier)
        await wearing.person.start()
        for _ in range(14):
            await wearing.play(5, speed)
            assert wearing.file.read() == earlier
        await wearing.person.stop()
        assert wearing.file.read() == earlier

    asyncio.run(scenario())


@pytest.mark.parametrize("earlier", [None, EARLIER])
def test_a_contradiction_withholds_the_verdict_until_it_ends(tmp_path, earlier, caplog):
    async def scenario():
        (wearing := Wearing(tmp_path)).file.write(earlier)
        await wearing.person.start()
        await wearing.play(50, 2)
        assert (wearing.last["sensor"].measured_rate_hz, wearing.last["sensor"].wrong_rate) == (500, True)
        assert wearing.last["state"].reason == "wrong_rate"
        assert caplog.text.count("use rate=500") == 1
        await wearing.play(30, 1)
        assert (wearing.last["sensor"].measured_rate_hz, wearing.last["sensor"].wrong_rate) == (250, False)
        assert wearing.last["state"].reason != "wrong_rate"
        assert wearing.file.read() == earlier
        await wearing.play(45, 1)
        await wearing.person.stop()
        assert wearing.file.read().flag == "good"

    asyncio.run(scenario())


def test_a_new_pipeline_is_told_of_the_contradiction(tmp_path):
    async def scenario():
        await (wearing := Wearing(tmp_path)).play(45, 2)
        wearing.board.channels = (ECG, Channel("resp", 250))
        wearing.person.receive(wearing.board, [Samples(wearing.board.channels[1], [0.0] * 10_000)], wearing.now)
        await wearing.play(20, 2)
        assert wearing.last["state"].t > 60
        assert wearing.last["state"].reason == "wrong_rate"

    asyncio.run(scenario())
