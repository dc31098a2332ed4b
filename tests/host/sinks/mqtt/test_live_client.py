import asyncio

from support.mosquitto import Subscriber
from vagus.sinks.mqtt.broker_url import BrokerUrl
from vagus.sinks.mqtt.sink import MqttSink


def test_a_live_client_is_notified_receives_and_publishes_on_each_connection(mosquitto):
    async def scene():
        sink, heard = MqttSink([BrokerUrl.parse(mosquitto.url)], "pi"), asyncio.Queue()
        sink.live.publish("other/early", b"nobody is connected", retain=True)
        sink.live.subscribe("other/+", heard.put_nowait)
        sink.live.on_connect(lambda: sink.live.publish("other/hello", b"%d" % sink.counters().reconnects, retain=True))
        await sink.start()
        assert (await asyncio.wait_for(heard.get(), 20)).payload == b"0"
        mosquitto.stop()
        mosquitto.start()
        assert (await asyncio.wait_for(heard.get(), 20)).payload == b"1"
        sink.live.publish("other/last", b"bye", retain=True)
        await sink.stop()

    asyncio.run(scene())
    with Subscriber(mosquitto.port, "other/last") as subscriber:
        assert subscriber.wait_for(lambda message: message.retain).text == "bye"
