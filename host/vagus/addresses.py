"""Network addresses, as people write them."""

import re
from ipaddress import ip_address

from vagus.errors import VagusError

LOOPBACK = "127.0.0.1"
_ENDPOINT = r"(?:((?:[\w-]{1,63}\.)*[\w-]{1,63}\.?):|\[([\w:.%]+)\]:)?(\d{1,5})"


def split_endpoint(text: str) -> tuple[str, int] | None:
    """From `[HOST:]PORT`, or `None` if it is not that. The host is loopback unless given, and the port may be 0."""
    match = re.fullmatch(_ENDPOINT, text, re.ASCII)
    return (match[1] or match[2] or LOOPBACK, int(match[3])) if match and int(match[3]) < 65536 else None


def parse_endpoint(text: str, what: str) -> tuple[str, int]:
    """As `split_endpoint`, but it needs a real port. `what` names the setting in the error."""
    endpoint = split_endpoint(text)
    if not endpoint or not endpoint[1]:
        raise VagusError(f"{what} {text!r}: write it as [HOST:]PORT, as in 9000, headset.local:9000 or [::1]:9000")
    return endpoint


def join_endpoint(host: str, port: int) -> str:
    """As it stands in a URL."""
    return f"[{host}]:{port}" if ":" in host else f"{host}:{port}"


def is_adapter_name(text: str) -> bool:
    """Whether it has the form of BlueZ's name for a Bluetooth adapter, such as hci1."""
    return bool(re.fullmatch("hci[0-9]+", text))


def is_loopback(host: str) -> bool:
    try:
        return ip_address(host).is_loopback
    except ValueError:
        return host.lower() == "localhost"
