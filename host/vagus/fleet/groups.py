"""Sorts people into groups by topic filter, and closes each group's step on the fleet's clock."""

from collections.abc import Mapping, Sequence

from paho.mqtt.client import topic_matches_sub

from vagus.analysis.group import STEP_S, GroupAggregator
from vagus.analysis.group.aggregator import ShareEstimator
from vagus.messages import Beat, Group, State
from vagus.settings import WHOLE_FLEET
from vagus.sinks.mqtt.outbox import LATE_S

Latest = Mapping[str, Group]


class Groups:
    """`WHOLE_FLEET` is always one of them. A person may be in several. Times are seconds on the fleet's clock."""

    def __init__(self, filters: Mapping[str, Sequence[str]], start: float, share: ShareEstimator | None = None) -> None:
        self._filters = {WHOLE_FLEET: ("#",), **filters}
        self._crowds = {name: GroupAggregator(share) for name in self._filters}
        self._start = start
        self._closed = 0
        self._memberships: dict[str, list[GroupAggregator]] = {}
        self.latest: Latest = {}

    def add(self, node: str, name: str, at: float, message: Beat | State) -> None:
        topic = f"vagus/{node}/{name}"
        if (crowds := self._memberships.get(topic)) is None:
            crowds = self._memberships[topic] = [
                self._crowds[group]
                for group, filters in self._filters.items()
                if any(topic_matches_sub(each, topic + end) for each in filters for end in ("", "/state"))
            ]
        for crowd in crowds:
            crowd.add(topic, at - self._start, message)

    def forget(self, node: str, name: str) -> None:
        topic = f"vagus/{node}/{name}"
        for crowd in self._memberships.pop(topic, ()):
            crowd.leave(topic)

    def due(self, now: float) -> Latest:
        """A step closes when no more live messages can come for it. After a stall, only the newest does."""
        t = int((now - self._start - LATE_S) // STEP_S) * STEP_S
        if t <= self._closed:
            return {}
        self._closed = t
        self.latest = {name: message for name, crowd in self._crowds.items() if (message := crowd.close(t))}
        return self.latest
