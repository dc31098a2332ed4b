"""Takes commands over OSC."""

import asyncio
import logging
import re
from collections.abc import Iterator
from urllib.parse import unquote

from pythonosc import osc_message
from pythonosc.parsing import osc_types

from vagus.addresses import parse_endpoint
from vagus.control import EVERYBODY, MAX_BYTES, Command, Recalibrate, SetMark
from vagus.errors import VagusError
from vagus.messages import Message
from vagus.sinks.base import Sink
from vagus.sinks.osc.udp import resolve

BUNDLE_TAG, BUNDLE_HEADER_BYTES = b"#bundle\0", 16
USAGE = "send /vagus[/PERSON]/mark with one label, or /vagus[/PERSON]/recalibrate"
log = logging.getLogger(__name__)


class OscCommandServer(Sink, asyncio.DatagramProtocol):
    """The UDP server for OSC commands: a sink that only receives."""

    def __init__(self, endpoint: str) -> None:
        self._host, self._port = parse_endpoint(endpoint, "the port for OSC commands")
        self._transport: asyncio.DatagramTransport | None = None

    async def start(self) -> None:
        place = f"{self._host} port {self._port}"
        try:
            family, address = resolve(self._host, self._port)
            self._transport, _ = await asyncio.get_running_loop().create_datagram_endpoint(
                lambda: self, address[:2], family=family
            )
        except OSError as error:
            raise VagusError(f"cannot listen for OSC on {place} ({error}): give another --osc-listen") from None
        log.info("listening for OSC commands on %s", place)

    def publish(self, person: str, message: Message) -> None:
        pass

    async def stop(self) -> None:
        if self._transport:
            self._transport.close()

    def datagram_received(self, data: bytes, addr: object) -> None:
        try:
            for person, command in parse_packet(data):
                self.deliver(person, command)
        except VagusError as error:
            self.refuse(EVERYBODY, str(error))


def parse_packet(packet: bytes) -> Iterator[tuple[str, Command]]:
    """The commands in a message or a bundle, each with its person. Addresses outside `/vagus/` are passed over."""
    for message in _messages(packet):
        if not message.startswith(b"/vagus/"):
            continue
        try:
            found = _parse_command(message)
        except (osc_message.ParseError, osc_types.ParseError, UnicodeDecodeError):
            raise VagusError(f"{message[:60]!r} is not OSC: {USAGE}") from None
        if found:
            yield found


def _messages(packet: bytes) -> Iterator[bytes]:
    # python-osc's own reader of bundles never returns from an element whose size is -4.
    waiting = [packet]
    while waiting:
        packet = waiting.pop()
        if not packet.startswith(BUNDLE_TAG):
            yield packet
            continue
        elements, at = [], BUNDLE_HEADER_BYTES
        while at < len(packet):
            start, at = at + 4, at + 4 + int.from_bytes(packet[at : at + 4])
            if at > len(packet):
                raise VagusError(f"an OSC bundle is cut short: {USAGE}")
            elements.append(packet[start:at])
        waiting += reversed(elements)


def _parse_command(message: bytes) -> tuple[str, Command] | None:
    address, at = osc_types.get_string(message, 0)
    tags = osc_types.get_string(message, at)[0] if message[at:] else ","
    match = re.fullmatch(r"/vagus(?:/([^/]+))?/(mark|recalibrate)", address)
    # The tags are checked first, as python-osc would log a line for each one that it does not know.
    if match and len(message) <= MAX_BYTES and re.fullmatch(r",[sihfdTF]?", tags):
        person = unquote(match[1] or EVERYBODY)
        values = osc_message.OscMessage(message).params
        if match[2] == "recalibrate":
            return None if values == [0] else (person, Recalibrate())  # A button sends 0 or false when let go.
        if values and not isinstance(values[0], bool):
            return person, SetMark(f"{values[0]:g}" if isinstance(values[0], float) else str(values[0]))
    raise VagusError(f"{address[:60]!r} with the types {tags[1:20]!r} is not a command: {USAGE}")
