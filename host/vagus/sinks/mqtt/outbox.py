"""A message for the broker, what every outbox offers, and the outbox that lives in memory alone."""

from abc import ABC, abstractmethod
from collections import deque
from dataclasses import dataclass
from threading import Lock

ONLINE, OFFLINE = b"online", b"offline"  # The payloads of `status` and `availability`.
LATE_S = 3.0  # A message that was delayed by more is not live.


@dataclass(frozen=True, slots=True)
class Envelope:
    """One MQTT message, with its topic."""

    topic: str
    payload: bytes
    retain: bool = False


class Outbox(ABC):
    """A bounded queue that holds each message until a broker acknowledges it. One thread puts, and one sends."""

    dropped: int  # Messages that it had no room for.

    @abstractmethod
    def __len__(self) -> int:
        """How many envelopes are still to be sent or acknowledged."""

    @abstractmethod
    def undelivered(self) -> int:
        """How many messages are not acknowledged, leaving out the retained ones."""

    @abstractmethod
    def put(self, envelope: Envelope) -> None:
        """Never blocks. When the outbox is full, an older message makes room."""

    @abstractmethod
    def take(self) -> Envelope | None:
        """The next to send. It stays in the outbox until `acknowledge`."""

    @abstractmethod
    def acknowledge(self, envelope: Envelope) -> None:
        """Forgets an envelope that `take` gave, once the broker has it."""

    @abstractmethod
    def rewind(self) -> None:
        """Starts over for a new connection: the present first, then all that was not acknowledged, in order."""


class MemoryOutbox(Outbox):
    """An outbox that drops the oldest when full. A gateway, which must lose nothing, has a `SpoolingOutbox` instead.

    Retained envelopes describe the present. They keep their place in the order, but the newest on each topic is
    never dropped, and is sent again on every connection.
    """

    def __init__(self, limit: int) -> None:
        self._limit = limit
        self._lock = Lock()
        self._waiting: deque[Envelope] = deque()
        self._in_flight: deque[Envelope] = deque()
        self._retained: dict[str, Envelope] = {}
        self._ahead: dict[str, Envelope] = {}  # Retained envelopes that go before all that wait.
        self.dropped = 0

    def __len__(self) -> int:
        with self._lock:
            return len(self._ahead) + len(self._waiting) + len(self._in_flight)

    def undelivered(self) -> int:
        with self._lock:
            return sum(not envelope.retain for envelope in (*self._waiting, *self._in_flight))

    def put(self, envelope: Envelope) -> None:
        with self._lock:
            if envelope.retain:
                self._retained[envelope.topic] = envelope
            self._waiting.append(envelope)
            while len(self._waiting) > self._limit:
                oldest = self._waiting.popleft()
                if oldest.retain:
                    self._ahead[oldest.topic] = oldest
                else:
                    self.dropped += 1

    def take(self) -> Envelope | None:
        with self._lock:
            if self._ahead:
                envelope = self._ahead.pop(next(iter(self._ahead)))
            elif self._waiting:
                envelope = self._waiting.popleft()
            else:
                return None
            self._in_flight.append(envelope)
            return envelope

    def acknowledge(self, envelope: Envelope) -> None:
        with self._lock:
            self._in_flight.remove(envelope)

    def rewind(self) -> None:
        with self._lock:
            self._waiting = deque(envelope for envelope in (*self._in_flight, *self._waiting) if not envelope.retain)
            self._in_flight.clear()
            self._ahead = dict(self._retained)
