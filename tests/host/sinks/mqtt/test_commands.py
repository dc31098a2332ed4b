"""Commands, from a real broker to the event loop."""

import asyncio
import json
from contextlib import suppress

import pytest
from hypothesis import given
from hypothesis import strategies as st

from support.mosquitto import Mosquitto, Subscriber, free_port
from vagus import throttle
from vagus.control import Recalibrate, SetMark, parse_command
from vagus.errors import VagusError
from vagus.sinks.mqtt.broker import EmbeddedBroker
from vagus.sinks.mqtt.broker_url import BrokerUrl
from vagus.sinks.mqtt.sink import MqttSink

RECALIBRATE = '{"command": "recalibrate"}'


def mark(label):
    return json.dumps({"command": "mark", "label": label})


@pytest.mark.parametrize(
    "text", ["recalibrate", "{}", "[" * 2000, '{"command": "mark"}', *map(mark, ["", 3, "a\nb", "x" * 101, "\ud800"])]
)
def test_what_is_not_a_command_is_refused_in_one_line(text):
    with pytest.raises(VagusError, match=r"\A.{20,200}\Z"):
        parse_command(text.encode())


@given(st.binary() | st.text('a "\\\n\0é🙂').map(lambda label: mark(label).encode()))
def test_any_payload_is_refused_or_keeps_its_label(payload):
    with suppress(VagusError):
        assert parse_command(payload).label == json.loads(payload)["label"]


@pytest.mark.parametrize("embedded", [False, True])
def test_only_fresh_valid_commands_arrive_and_still_do_after_a_broker_restart(embedded, caplog):
    port = free_port()
    broker = EmbeddedBroker(port) if embedded else Mosquitto()
    port = port if embedded else broker.port

    async def scenario():
        sink, heard = MqttSink([BrokerUrl("127.0.0.1", port)], "pi"), asyncio.Queue()
        sink.listen(lambda *pair: heard.put_nowait(pair))
        with Subscriber(port) as user:
            user.client.publish("vagus/pi/ana/set", mark("stale"), 1, retain=True).wait_for_publish(20)
            await sink.start()
            user.wait_for(lambda message: message.text == "online")
            for text in [RECALIBRATE + " " * 50_000, *["offline"] * 30, mark("début 🙂")]:
                user.client.publish("vagus/pi/ana/set", text, 1)
            assert await asyncio.wait_for(heard.get(), 20) == ("ana", SetMark("début 🙂"))
        broker.stop()
        broker.start()
        with Subscriber(port) as user:
            user.wait_for(lambda message: message.text == "online")
            user.client.publish("vagus/pi/bo/set", RECALIBRATE, 1)
            assert await asyncio.wait_for(heard.get(), 20) == ("bo", Recalibrate())
        await sink.stop()

    broker.start()
    try:
        asyncio.run(scenario())
    finally:
        broker.stop()
    assert caplog.text.count("was ignored") == throttle.MAX_LINES
    assert "it was retained" in caplog.text
    assert "the most is 2048" in caplog.text
