"""The thread that carries the outbox to whichever broker answers."""

import logging
import socket
from collections.abc import Callable, Sequence
from contextlib import closing, suppress
from math import inf
from threading import Event, Thread
from time import monotonic

from paho.mqtt.client import topic_matches_sub

from vagus.sinks.mqtt.broker_url import BrokerUrl
from vagus.sinks.mqtt.connection import ESCAPES, MAX_IN_FLIGHT, BrokerError, Connection
from vagus.sinks.mqtt.live_client import LiveClient
from vagus.sinks.mqtt.outbox import OFFLINE, ONLINE, Envelope, Outbox

log = logging.getLogger(__name__)

FIRST_RETRY_S = 0.1
MAX_RETRY_S = 4.0
STEADY_S = 10.0  # A connection that ends sooner counts as one more failure, not as a recovery.


class Publisher:
    """The thread that sends an outbox to a broker. Tries the brokers in turn for ever, and keeps `status_topic` true.

    What arrives on `topic_filters` goes to `on_message`, on the publisher's thread.
    """

    def __init__(
        self,
        brokers: Sequence[BrokerUrl],
        client_id: str,
        status_topic: str,
        outbox: Outbox,
        topic_filters: Sequence[str],
        on_message: Callable[[Envelope], None],
    ) -> None:
        self._topic_filters = topic_filters
        self._on_message = on_message
        self._brokers = brokers
        self._client_id = client_id
        self._outbox = outbox
        self._online = Envelope(status_topic, ONLINE, retain=True)
        self._offline = Envelope(status_topic, OFFLINE, retain=True)
        self._thread = Thread(target=self._run, name="mqtt", daemon=True)
        self._wake_writer: socket.socket | None = None
        self._retry_now = Event()
        self._stopping = False
        self._done = False
        self._retry_s = FIRST_RETRY_S
        self._logged: set[str] = set()
        self._warned_of_escapes = False
        self.live = LiveClient(self.wake)
        self._subscribed = 0  # How many of the live line's filters this connection has.
        self._live_in_flight: set[int] = set()

    @property
    def running(self) -> bool:
        return self._thread.is_alive()

    def start(self) -> None:
        self._wake_reader, self._wake_writer = socket.socketpair()
        self._wake_reader.setblocking(False)
        self._wake_writer.setblocking(False)
        self._outbox.put(self._online)
        self._thread.start()

    def wake(self) -> None:
        """Call this after putting something in the outbox."""
        if self._wake_writer:
            with suppress(OSError):  # Full, so the thread will wake anyway; or closed, as the thread has ended.
                self._wake_writer.send(b"\0")

    def stop(self) -> None:
        """Makes the thread deliver the rest, publish `offline` and end."""
        self._stopping = True
        self._retry_now.set()
        self.wake()

    def abort(self) -> None:
        """Makes the thread end without delivering more. The broker, if it is there, publishes the will."""
        self._done = True
        self.stop()

    def _run(self) -> None:
        assert self._wake_writer
        with self._wake_reader, self._wake_writer:
            while not self._done:
                for url in self._brokers:
                    if not self._done:
                        self._run_connection(url)
                if self._done or (self._stopping and not self._outbox.undelivered()):
                    return
                self._retry_now.wait(2 * FIRST_RETRY_S if self._stopping else self._retry_s)
                self._retry_now.clear()
                self._retry_s = min(2 * self._retry_s, MAX_RETRY_S)

    def _run_connection(self, url: BrokerUrl) -> None:
        """One connection, from start to end."""
        try:
            connection = Connection(url, self._client_id, self._offline, self._on_acknowledged, self._route)
            with closing(connection):
                connection.open()
                self._deliver(connection, url)
        except BrokerError as error:
            self._log_once(logging.WARNING, f"broker {url} {error}; still trying")
        except Exception as error:  # Nothing may end this thread, or publishing would stop for good.
            self._log_once(logging.ERROR, f"broker {url}: unexpected {type(error).__name__}; still trying", error)
        finally:
            self.live.close()

    def _deliver(self, connection: Connection, url: BrokerUrl) -> None:
        steady_at = monotonic() + STEADY_S
        announced = self._log_once(logging.INFO, f"publishing to {url}")
        for topic in self._topic_filters:  # First, so that whoever sees `online` is heard.
            connection.subscribe(topic)
        self._outbox.rewind()
        self._subscribed = 0
        self._live_in_flight.clear()
        self.live.open()
        self._send_waiting(connection)
        connection.subscribe(self._online.topic)
        while not (self._done or (self._stopping and not len(self._outbox) and not len(self.live))):
            connection.poll(1.0, self._wake_reader)
            with suppress(BlockingIOError):
                self._wake_reader.recv(4096)
            self._send_waiting(connection)
            if monotonic() > steady_at:
                steady_at = inf
                if not announced:
                    log.info("publishing to %s", url)
                self._logged.clear()
                self._retry_s = FIRST_RETRY_S
        if not self._done:
            connection.send(self._offline)
            while connection.in_flight and not self._done:
                connection.poll(0.1)
            connection.disconnect()
            self._done = True

    def _send_waiting(self, connection: Connection) -> None:
        for topic, _ in self.live.subscriptions[self._subscribed :]:
            connection.subscribe(topic)
            self._subscribed += 1
        while connection.in_flight < MAX_IN_FLIGHT and (envelope := self.live.take()):
            self._live_in_flight.add(id(envelope))
            connection.send(envelope)
        while connection.in_flight < MAX_IN_FLIGHT and not self._done and (envelope := self._outbox.take()):
            connection.send(envelope)
        if connection.refused_characters and not self._warned_of_escapes:
            self._warned_of_escapes = True
            changes = " and ".join(
                f"{character!r} as {ESCAPES[character]}" for character in connection.refused_characters
            )
            log.warning("the broker refuses some signs in topics, so names are written there with %s", changes)

    def _on_acknowledged(self, envelope: Envelope) -> None:
        if id(envelope) in self._live_in_flight:
            self._live_in_flight.remove(id(envelope))
        elif envelope is not self._offline:
            self._outbox.acknowledge(envelope)

    def _route(self, envelope: Envelope) -> None:
        self.live.receive(envelope)
        if envelope.topic != self._online.topic:
            if any(topic_matches_sub(topic, envelope.topic) for topic in self._topic_filters):
                self._on_message(envelope)
        # After a power cut the broker may publish the will of the last run when this one is already online.
        elif envelope.payload == self._offline.payload and not self._stopping:
            self._outbox.put(self._online)

    def _log_once(self, level: int, line: str, error: Exception | None = None) -> bool:
        """Each line appears once in an outage, however often it is retried. True if it did now."""
        if line in self._logged or self._done:
            return False
        self._logged.add(line)
        log.log(level, "%s", line, exc_info=error)
        return True
