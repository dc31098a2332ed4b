import asyncio

from vagus import Channel, Samples, VagusError, throttle
from vagus.daemon import reading as follow
from vagus.daemon.person import Person
from vagus.settings import Settings
from vagus.sources.base import Source


class Loose(Source):
    """Comes and goes 50 times, and then stays away while an hour passes."""

    channels = (Channel("rr"),)
    tries = now = 0

    async def stream(self):
        self.tries += 1
        if self.tries <= 50:
            yield [Samples(self.channels[0], [800])]
            raise VagusError("dropped")
        self.now += 600
        if self.now > 3600:
            asyncio.current_task().cancel()
        raise VagusError("gone")


def test_a_sensor_that_comes_and_goes_neither_fills_the_log_nor_hides_its_last_fault(monkeypatch, caplog):
    caplog.set_level("INFO", "vagus")
    source = Loose()
    monkeypatch.setattr(follow, "FIRST_RETRY_S", 0)
    monkeypatch.setattr(throttle, "monotonic", lambda: source.now // 1800 * 1800)

    async def scenario():
        person = Person("ana", {source: "loose:"}, Settings(), [])
        await asyncio.wait([asyncio.create_task(follow.read_source(person, source, "loose:"))])

    asyncio.run(scenario())
    assert caplog.messages[throttle.MAX_LINES :] == ["ana: loose:: gone (retrying)"]
