"""The retained `status` and `availability`. They describe the present, so they are never stored."""

from collections import deque
from dataclasses import replace

from vagus.sinks.mqtt.outbox import OFFLINE, Envelope

AVAILABILITY = "/availability"
MAX_SPARE_CHANGES = 100


class PresenceQueue:
    """The queue of changes to `status` and `availability`.

    Keeps each change in its place among the messages, and everybody `offline` while late ones are sent.
    """

    def __init__(self) -> None:
        self._present: dict[str, Envelope] = {}
        self._changes: deque[tuple[int, Envelope]] = deque()  # Each follows the message with that number.
        self._behind = False
        self._hidden: set[str] = set()

    def __len__(self) -> int:
        return len(self._changes)

    def put(self, envelope: Envelope, after: int) -> None:
        self._present[envelope.topic] = envelope
        if not envelope.topic.endswith(AVAILABILITY):
            self._changes.appendleft((0, envelope))
        elif self._behind:
            self._hide(envelope.topic)
        else:
            self._changes.append((after, envelope))
        if len(self._changes) > 2 * len(self._present) + len(self._hidden) + MAX_SPARE_CHANGES:
            self.rewind()

    def take(self, next_number: int) -> Envelope | None:
        """What must go before the message with that number."""
        if self._changes and self._changes[0][0] < next_number:
            return replace(self._changes.popleft()[1])  # A copy, as what is in flight is told apart by identity.
        return None

    def fall_behind(self, topic: str) -> None:
        """Call this before each late message. Its person may be one that only an earlier run had, and left online."""
        if not self._behind:
            self._behind = True
            self._changes = deque(change for change in self._changes if not change[1].topic.endswith(AVAILABILITY))
            for each in self._people():
                self._hide(each.topic)
        if topic.count("/") == 3:
            self._hide(topic.rpartition("/")[0] + AVAILABILITY)

    def catch_up(self) -> None:
        if self._behind:
            self._behind = False
            self._hidden.clear()
            self._changes += ((0, each) for each in self._people() if each.payload != OFFLINE)

    def rewind(self) -> None:
        self._behind = False
        self._hidden.clear()
        self._changes = deque((0, envelope) for envelope in self._present.values())

    def _people(self) -> list[Envelope]:
        return [envelope for topic, envelope in self._present.items() if topic.endswith(AVAILABILITY)]

    def _hide(self, topic: str) -> None:
        if topic not in self._hidden:
            self._hidden.add(topic)
            self._changes.append((0, Envelope(topic, OFFLINE, retain=True)))
