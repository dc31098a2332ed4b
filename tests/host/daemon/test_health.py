import asyncio
import json

from vagus import Channel, Samples
from vagus.daemon import health
from vagus.daemon.person import Person
from vagus.messages import Marker
from vagus.settings import Settings
from vagus.sinks.mqtt import wall_clock
from vagus.sinks.mqtt.broker_url import BrokerUrl
from vagus.sinks.mqtt.sink import MqttSink
from vagus.sources.base import Report, Source


class Board(Source):
    channels = (Channel("ecg", 250),)
    stream = None


def test_health_repeats_and_counts_what_the_sensors_and_the_outbox_went_through(monkeypatch):
    monkeypatch.setattr(health, "EVERY_S", 0.01)
    monkeypatch.setattr(health, "MIN_CPU_SPAN_S", 0.001)
    monkeypatch.setattr(wall_clock, "time", lambda: 0.0)
    mqtt, board, sinks = MqttSink([BrokerUrl("127.0.0.1", 1)], "pi"), Board(), []  # Never started.
    person = Person("ana", {board: "board:"}, Settings(), sinks)

    async def scenario():
        sinks.append(sink := health.HealthSink(mqtt, "pi", [person]))
        await sink.start()
        for now in (1, 4, 7):
            board.report = Report(lost_samples=10 * now)
            person.receive(board, [Samples(board.channels[0], [0.0] * 250)], now)
            person.tick(now)
            person.disconnect(board)
            mqtt.publish("ana", Marker(t=now, label="x"))
        mqtt.live.open()
        while len(mqtt.live) < 2:
            await asyncio.sleep(0.01)
        await sink.stop()

    asyncio.run(scenario())
    *_, last = iter(mqtt.live.take, None)
    report = json.loads(last.payload)
    assert (last.topic, last.retain) == ("vagus/pi/health", True)
    assert (report["sensor_reconnects"], report["lost_samples"], report["outbox_depth"]) == (2, 70, 3)
    assert (report["clock"], report["time"]) == ("unset", "1970-01-01T00:00:00.000Z")
    assert report["cpu_percent"] >= 0
