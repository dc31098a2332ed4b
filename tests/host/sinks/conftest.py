import asyncio

import pytest

from support.mosquitto import Mosquitto
from vagus.sinks.mqtt import publisher
from vagus.sinks.mqtt.broker_url import BrokerUrl
from vagus.sinks.mqtt.sink import MqttSink


@pytest.fixture
def mosquitto():
    with Mosquitto() as broker:
        yield broker


@pytest.fixture
def start_sink(monkeypatch, caplog):
    """Starts sinks for the node `pi` that retry quickly, and ends them after the test."""
    caplog.set_level("INFO", "vagus")
    monkeypatch.setattr(publisher, "FIRST_RETRY_S", 0.01)
    monkeypatch.setattr(publisher, "MAX_RETRY_S", 0.05)
    sinks = []

    def start(*urls, file=None):
        sinks.append(MqttSink([BrokerUrl.parse(str(url)) for url in urls], "pi", file))
        asyncio.run(sinks[-1].start())
        return sinks[-1]

    yield start
    monkeypatch.setattr("vagus.sinks.mqtt.sink.STOP_TIMEOUT_S", 0.2)
    for sink in sinks:
        asyncio.run(sink.stop())
