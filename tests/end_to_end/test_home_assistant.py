"""The daemon and Mosquitto, with a subscriber in Home Assistant's place."""

import json
import subprocess
from contextlib import contextmanager
from itertools import groupby

from jinja2 import Template

from support.mosquitto import Mosquitto, Subscriber, wait_until
from support.wearer import VAGUS

ANA, ZOE = "homeassistant/device/pi/ana/config", "homeassistant/device/pi/-5a6fc3ab/config"
ACL = """
pattern readwrite vagus/%u/#
pattern readwrite homeassistant/device/%u/+/config
pattern read homeassistant/status
user home
topic readwrite #
"""


@contextmanager
def daemon(folder, url, people, table="", *flags):
    sources = "".join(f"[[sources]]\nperson = '{name}'\nurl = 'sim:?signals=ecg&speed=40'\n" for name in people)
    path = folder / "vagus.toml"
    path.write_text(f"node = 'pi'\nbrokers = ['{url}']\nbaseline_s = 30\n{sources}[home_assistant]\n{table}", "utf-8")
    with subprocess.Popen([*VAGUS, "run", "--config", path, *flags]) as process:
        try:
            yield process
        finally:
            process.kill()


def test_devices_come_with_the_people_and_go_with_them(tmp_path, monkeypatch):
    monkeypatch.setenv("VAGUS_MQTT_PASSWORD", "a")
    (tmp_path / "acl").write_text(ACL)
    with (
        Mosquitto({"pi": "a", "home": "b"}, f"acl_file {tmp_path / 'acl'}") as broker,
        Subscriber(broker.port, "#", ("home", "b")) as home,
    ):
        url = broker.url.replace("//", "//pi@")

        def said():
            return [message.json["state"] for message in home.on("vagus/pi/ana/summary")]

        with daemon(tmp_path, url, ["ana", "Zoë"], "interval_s = 3600", "--home-assistant"):
            config = home.wait_for(lambda message: message.topic == ANA).json
            wait_until(lambda: "calm" in said())
            assert [home.on(each["topic"])[-1].text for each in config["availability"]] == ["online", "online"]
            states = home.on("vagus/pi/ana/state")
            changes = len(
                list(groupby([each.json[name] for name in ("state", "reason", "hrv_reason")] for each in states))
            )
            changes += len(home.on("vagus/pi/ana/episode"))
            assert len(said()) <= changes + 2 < len(states) / 4

            button, before = config["components"]["recalibrate"], len(said())
            home.client.publish(button["command_topic"], button["payload_press"], button["qos"])
            wait_until(lambda: "calibrating" in said()[before:])

            announced = len(home.on(ZOE))
            home.client.publish("homeassistant/status", "online")
            wait_until(lambda: len(home.on(ZOE)) > announced)

        foreign = "homeassistant/device/pi/lamp/config"
        home.client.publish(foreign, json.dumps({"device": {"identifiers": ["lamp"]}}), 1, True).wait_for_publish()
        with daemon(tmp_path, url, ["ana"], "enabled = true"):
            home.wait_for(lambda message: (message.topic, message.text) == ("vagus/pi/Zoë/availability", ""))
        with Subscriber(broker.port, "#", ("home", "b")) as late:
            late.client.publish("end", "")
            late.wait_for(lambda message: message.topic == "end")
        assert {message.topic for message in late.on("homeassistant/#")} == {ANA, foreign}
        assert not [message for message in late.on("vagus/pi/+/summary") if message.retain]


def test_health_is_reported_at_each_connection_and_nobody_is_announced_unasked(tmp_path):
    with Mosquitto() as broker, Subscriber(broker.port, "#") as user, daemon(tmp_path, broker.url, ["ana"]):
        first = user.wait_for(lambda message: message.topic == "vagus/pi/health").json
        assert (first["broker_reconnects"], first["dropped_messages"], first["sensor_reconnects"]) == (0, 0, 0)
        assert first["memory_mb"] is None or 10 < first["memory_mb"] < 1000
        user.wait_for(lambda message: message.topic == "vagus/pi/ana/state")
        broker.stop()
        broker.start()
        user.wait_for(lambda message: message.topic == "vagus/pi/health" and message.json["broker_reconnects"] == 1)
        assert not user.on("homeassistant/#") + user.on("vagus/pi/ana/summary")


def test_an_episode_is_on_after_home_assistant_restarts_and_off_when_vagus_stops(tmp_path):
    with Mosquitto() as broker, Subscriber(broker.port, "#") as home:

        def shown():
            entity = home.on(ANA)[-1].json["components"]["episode"]
            template, words = Template(entity["value_template"]), {entity[f"payload_{to}"]: to for to in ("on", "off")}
            return [words[template.render(value_json=each.json)] for each in home.on(entity["state_topic"])]

        with daemon(tmp_path, broker.url, ["ana"], "enabled = true") as process:
            start = home.wait_for(lambda message: message.topic == "vagus/pi/ana/episode").json
            wait_until(lambda: shown()[-1] == "on")
            before = len(shown())
            home.client.publish("homeassistant/status", "online")
            wait_until(lambda: len(shown()) > before)
            process.terminate()
            assert process.wait(30) == 0
        end = home.wait_for(lambda message: message.topic.endswith("/episode") and not message.json["ongoing"]).json
        wait_until(lambda: [state for state, _ in groupby(shown())] == ["off", "on", "off"])
        assert (start["seq"], start["t"] - start["start_t"], start["end_t"]) == (0, 60, None)
        assert (end["seq"], end["start_t"]) == (1, start["start_t"])
        with Subscriber(broker.port, "#") as late:
            late.client.publish("end", "")
            late.wait_for(lambda message: message.topic == "end")
        assert not late.on("vagus/pi/ana/episode")
