"""What a subscriber sees, on Mosquitto and on the embedded broker."""

import asyncio
import socket
import subprocess
import sys
from datetime import UTC, datetime

import pytest

from support.mosquitto import Mosquitto, Subscriber, free_port, wait_until
from vagus.errors import VagusError
from vagus.messages import Beat, State
from vagus.sinks.mqtt import connection
from vagus.sinks.mqtt import sink as mqtt
from vagus.sinks.mqtt.broker import EmbeddedBroker
from vagus.sinks.mqtt.broker_url import BrokerUrl
from vagus.sinks.mqtt.sink import MqttSink

STATUS = "vagus/pi/status"
AVAILABILITY = "vagus/pi/ann/availability"


@pytest.fixture(params=["mosquitto", "embedded"])
def broker(request):
    server = Mosquitto() if request.param == "mosquitto" else EmbeddedBroker(free_port())
    started = server.start()
    server.address = started if request.param == "embedded" else BrokerUrl.parse(server.url)
    yield server
    server.stop()


def says(topic, text):
    return lambda message: (message.topic, message.text) == (topic, text)


def retained(broker, topic):
    with Subscriber(broker.address.port, topic) as late:
        message = late.wait_for(lambda _: True)
    assert message.retain
    return message.text


def test_messages_have_their_topics_and_are_numbered_on_each(broker, start_sink):
    sent = [
        ("ann", Beat(t=0.5, rr_ms=None)),
        ("ann", State(t=1, state="calibrating")),
        ("bo", Beat(t=0.7, rr_ms=None)),
        ("ann", Beat(t=1.3, rr_ms=800.0)),
    ]
    with Subscriber(broker.address.port) as subscriber:
        sink, before = start_sink(broker.address), datetime.now(UTC).replace(microsecond=0)
        for person, message in sent:
            sink.publish(person, message)
        asyncio.run(sink.stop())
        subscriber.wait_for(says(STATUS, "offline"))
    received = subscriber.on("vagus/pi/+/+")
    assert [(message.topic, message.json["seq"], message.qos) for message in received] == [
        ("vagus/pi/ann/beat", 0, 1),
        ("vagus/pi/ann/state", 0, 1),
        ("vagus/pi/bo/beat", 0, 1),
        ("vagus/pi/ann/beat", 1, 1),
    ]
    assert len({message.json["run"] for message in received}) == 1
    for message, (_, original) in zip(received, sent, strict=True):
        assert message.json.items() >= original.to_dict().items()
        assert before <= datetime.fromisoformat(message.json["time"]) <= datetime.now(UTC)


def test_each_start_has_a_new_run_id(broker, start_sink):
    with Subscriber(broker.address.port, "vagus/pi/ann/beat") as subscriber:
        for _ in range(2):
            start_sink(broker.address).publish("ann", Beat(t=0, rr_ms=None))
        wait_until(lambda: len(subscriber.messages) == 2)
    assert len({message.json["run"] for message in subscriber.messages}) == 2


def test_status_and_availability_are_retained_and_a_stop_turns_them_offline(broker, start_sink, caplog):
    with Subscriber(broker.address.port) as subscriber:
        sink = start_sink(broker.address)
        sink.availability("ann", True)
        subscriber.wait_for(says(AVAILABILITY, "online"))
        assert retained(broker, STATUS) == retained(broker, AVAILABILITY) == "online"
        asyncio.run(sink.stop())
    assert retained(broker, STATUS) == retained(broker, AVAILABILITY) == "offline"
    assert caplog.messages == [f"publishing to {broker.address}"]


def test_killed_process_leaves_its_will(broker):
    program = (
        "import asyncio, sys; from vagus.sinks.mqtt.sink import BrokerUrl, MqttSink;"
        "asyncio.run(MqttSink([BrokerUrl.parse(sys.argv[1])], 'pi').start()); sys.stdin.read()"
    )
    command = [sys.executable, "-c", program, str(broker.address)]
    with Subscriber(broker.address.port) as subscriber, subprocess.Popen(command, stdin=subprocess.PIPE) as process:
        subscriber.wait_for(says(STATUS, "online"))
        process.kill()
        subscriber.wait_for(says(STATUS, "offline"))
    assert retained(broker, STATUS) == "offline"


def test_late_will_of_an_earlier_run_is_put_right_even_after_a_broker_restart(broker, start_sink):
    start_sink(broker.address)
    for _ in range(2):
        with Subscriber(broker.address.port) as subscriber:
            subscriber.wait_for(says(STATUS, "online"))
            subscriber.client.publish(STATUS, "offline", 1, retain=True)
            subscriber.wait_for(says(STATUS, "offline"))
            wait_until(lambda: subscriber.messages[-1].text == "online")
        broker.stop()
        broker.start()


def test_restarted_broker_is_told_the_present_again(broker, start_sink):
    sink = start_sink(broker.address)
    sink.availability("ann", True)
    for t in range(2):
        with Subscriber(broker.address.port) as subscriber:
            subscriber.wait_for(says(STATUS, "online"))
            subscriber.wait_for(says(AVAILABILITY, "online"))
            sink.publish("ann", State(t=t, state="calm"))
            subscriber.wait_for(lambda message, t=t: message.topic.endswith("state") and message.json["seq"] == t)
        broker.stop()
        broker.start()


def test_replay_that_awaits_drain_loses_nothing(broker, start_sink, monkeypatch):
    monkeypatch.setattr(mqtt, "MAX_QUEUED_MESSAGES", mqtt.DRAIN_ABOVE + 1)

    async def replay(sink):
        for t in range(3000):
            sink.publish("ann", State(t=t, state="calm"))
            await sink.drain()
        await sink.stop()

    with Subscriber(broker.address.port) as subscriber:
        asyncio.run(replay(start_sink(broker.address)))
        subscriber.wait_for(says(STATUS, "offline"))
    assert [message.json["seq"] for message in subscriber.on("+/+/+/state")] == list(range(3000))


def test_value_that_is_not_a_number_is_published_as_null(mosquitto, start_sink):
    with Subscriber(mosquitto.port, "+/+/+/state") as subscriber:
        start_sink(mosquitto.url).publish("ann", State(t=1, state="calm", lf_hf=float("inf"), stress=float("nan")))
        fields = subscriber.wait_for(lambda _: True).json
    assert (fields["lf_hf"], fields["stress"]) == (None, None)


def test_small_packets_are_not_held_back(mosquitto):
    link = connection.Connection(BrokerUrl.parse(mosquitto.url), "test", mqtt.Envelope("will", b""), print, print)
    link.open()
    assert link._client.socket().getsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY)
    link.close()


@pytest.mark.parametrize("name", ["", "a/b", "+", "#", "a\0", "a\n", "\udc80", "x" * 256])
def test_name_cannot_break_out_of_its_topic_level(name):
    brokers = [BrokerUrl("127.0.0.1", free_port())]
    with pytest.raises(VagusError, match=r"node .* cannot be part of an MQTT topic"):
        MqttSink(brokers, name)
    with pytest.raises(VagusError, match=r"person .* cannot be part of an MQTT topic"):
        MqttSink(brokers, "pi").availability(name, True)
