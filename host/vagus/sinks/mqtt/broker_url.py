"""Broker URLs: `mqtt://[USER@]HOST[:PORT]`, or `mqtts://` for TLS."""

import logging
import re
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from urllib.parse import quote, unquote, urlsplit

from vagus.addresses import is_loopback, join_endpoint
from vagus.errors import VagusError
from vagus.settings import MqttSettings
from vagus.sinks.mqtt import credentials

PORTS = {"mqtt": 1883, "mqtts": 8883}
log = logging.getLogger(__name__)


@dataclass(frozen=True)
class BrokerUrl:
    """A broker's address and login. It never holds a password, so it is safe to log."""

    host: str
    port: int
    user: str | None = None
    tls: bool = False
    files: MqttSettings = field(default_factory=MqttSettings, repr=False)

    @classmethod
    def parse(cls, text: str) -> "BrokerUrl":
        # Whatever may be a password is kept out of the errors: a user part with a colon, and a query.
        shown = re.sub(r"^(\w+://)?.*:.*@", r"\1***@", text, flags=re.DOTALL) if _has_password(text) else text
        shown = re.sub(r"\?.+", "?***", shown, flags=re.DOTALL)

        def error(problem: str) -> VagusError:
            return VagusError(f"broker {shown!r}: {problem}")

        if _has_password(text):
            raise error(f"a password does not belong in the URL; put it in {credentials.PASSWORD_PLACES}")
        scheme = text.partition("://")[0].lower()
        if scheme not in PORTS or "://" not in text:
            raise error("write it as mqtt://[USER@]HOST[:PORT], or with mqtts:// for TLS")
        try:
            parts = urlsplit(text)
            host = parts.hostname or ""
            host.encode("idna")  # What the resolver will do with it.
        except ValueError:
            host = ""
        if not re.fullmatch(r"[\w.:%-]+", host) or re.search(r"\s", text):
            raise error("the host must be a name or an address, as in mqtt://localhost or mqtt://[::1]")
        try:
            port = PORTS[scheme] if parts.port is None else parts.port
        except ValueError:
            port = 0
        if not port:
            raise error("the port must be a number from 1 to 65535")
        if parts.path not in ("", "/") or parts.query or parts.fragment:
            raise error("nothing may follow the host and port; remove the rest")
        return cls(host, port, unquote(parts.username) if parts.username else None, scheme == "mqtts")

    def __str__(self) -> str:
        user = f"{quote(self.user, safe='')}@" if self.user else ""
        return f"{'mqtts' if self.tls else 'mqtt'}://{user}{join_endpoint(self.host, self.port)}"


def parse_brokers(texts: Iterable[str], files: MqttSettings) -> list[BrokerUrl]:
    """Also tries the files, so that a mistake in one stops the start."""
    urls = [replace(BrokerUrl.parse(text), files=files) for text in texts]
    for url in urls:
        if url.user:
            credentials.password(files)
        if url.tls:
            credentials.tls_context(files)
        elif not is_loopback(url.host):
            if files.ca_file or files.cert_file:
                raise VagusError(f"broker {url} would not use the certificates under [mqtt]: write mqtts://")
            log.warning("%s is not encrypted, so others on the network can read the messages: use mqtts://", url)
    credentials.warn_if_exposed(files)
    return urls


def _has_password(text: str) -> bool:
    return ":" in re.sub(r"^\w+://", "", text).rpartition("@")[0]
