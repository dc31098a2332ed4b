"""The fleet's side of the broker: every gateway's messages in, and group messages out."""

import secrets
from collections import Counter
from collections.abc import Callable, Sequence
from datetime import UTC, datetime
from time import monotonic, sleep

import msgspec

from vagus.fleet.wire import topics
from vagus.messages import Group
from vagus.settings import WHOLE_FLEET, FleetSettings
from vagus.sinks.mqtt.broker_url import BrokerUrl
from vagus.sinks.mqtt.courier import Courier
from vagus.sinks.mqtt.outbox import Envelope, MemoryOutbox
from vagus.sinks.mqtt.wall_clock import iso_time

QUEUE_LIMIT = 1000
STOP_PATIENCE_S = 2.0


class Link:
    """`on_message` runs on another thread. Nothing is queued before it, so it holds the broker back if it is slow."""

    def __init__(
        self, brokers: Sequence[BrokerUrl], settings: FleetSettings, on_message: Callable[[Envelope], None]
    ) -> None:
        self._prefix = f"vagus/{settings.node}"
        self._run = secrets.token_hex(6)
        self._seq: Counter[str] = Counter()
        self._outbox = MemoryOutbox(QUEUE_LIMIT)
        status, filters = f"{self._prefix}/status", topics(settings.gateways)
        self._courier = Courier(brokers, f"vagus-{self._run}", status, self._outbox, filters, on_message)

    def __enter__(self) -> "Link":
        self._courier.start()
        return self

    def publish(self, name: str, group: Group) -> None:
        topic = f"{self._prefix}/group" if name == WHOLE_FLEET else f"{self._prefix}/{name}/group"
        fields = group.to_dict() | {"time": iso_time(datetime.now(UTC)), "run": self._run, "seq": self._seq[name]}
        self._seq[name] += 1
        self._outbox.put(Envelope(topic, msgspec.json.encode(fields)))
        self._courier.wake()

    def __exit__(self, *_: object) -> None:
        self._courier.leave()
        deadline = monotonic() + STOP_PATIENCE_S
        while self._courier.running and monotonic() < deadline:
            sleep(0.01)
        self._courier.abandon()
