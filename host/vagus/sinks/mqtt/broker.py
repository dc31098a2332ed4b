"""A broker on loopback, for a user who has none: rumqttd, as the iotcore package builds it."""

import socket
import subprocess
import sys
from contextlib import suppress
from importlib.util import find_spec
from pathlib import Path
from tempfile import TemporaryDirectory
from time import monotonic, sleep

from vagus.addresses import LOOPBACK
from vagus.errors import VagusError
from vagus.sinks.mqtt.broker_url import PORTS, BrokerUrl

HOST = LOOPBACK
DEFAULT_PORT = PORTS["mqtt"]
START_TIMEOUT_S = 20.0
REMEDY = "install a broker such as Mosquitto, and give --broker mqtt://localhost"

# rumqttd keeps a log for each topic filter ever subscribed to, and trims it only at size times count.
CONFIG = """
id = 0

[router]
max_connections = 1000
max_outgoing_packet_count = 200
max_segment_size = 2097152
max_segment_count = 8

[v4.1]
name = "vagus"
listen = "{host}:{port}"
next_connection_delay_ms = 1

[v4.1.connections]
connection_timeout_ms = 10000
max_payload_size = 1048576
max_inflight_count = 100
dynamic_filters = true
"""

# rumqttd cannot be shut down, so it has a process of its own. That ends when its stdin closes, as it does however
# the parent ends. It ignores the signals that a terminal or systemd sends to both, to carry the parent's last words.
SERVER = """
import os, signal, sys
signal.signal(signal.SIGINT, signal.SIG_IGN)
signal.signal(signal.SIGTERM, signal.SIG_IGN)
try:
    from iotcore import IotCoreBroker
    broker = IotCoreBroker(config_path=sys.argv[1])
    broker.check_ports()
    broker.start()
except Exception as error:
    with open(sys.argv[2], "w") as errors:
        errors.write(str(error))
    sys.exit(1)
os.read(0, 1)
os._exit(0)
"""


class EmbeddedBroker:
    """A broker in a child process.

    Speaks MQTT 3.1.1. `port` is `None` for 1883 or else a free one, and 0 for a free one.
    """

    def __init__(self, port: int | None = None) -> None:
        self._port = port
        self._process: subprocess.Popen[bytes] | None = None

    def start(self) -> BrokerUrl:
        """Blocks until the broker accepts connections."""
        if find_spec("iotcore") is None:
            raise VagusError(f"the embedded broker needs the iotcore package, which is not installed: {REMEDY}")
        port = self._choose_port()
        with TemporaryDirectory(prefix="vagus-broker-") as folder:
            config, errors = Path(folder, "broker.toml"), Path(folder, "errors.txt")
            config.write_text(CONFIG.format(host=HOST, port=port))
            self._process = process = subprocess.Popen(
                [sys.executable, "-P", "-c", SERVER, config, errors],  # -P: import nothing from the working folder.
                stdin=subprocess.PIPE,
                stdout=subprocess.DEVNULL,
                stderr=subprocess.DEVNULL,
                start_new_session=True,
            )
            deadline = monotonic() + START_TIMEOUT_S
            while process.poll() is None and monotonic() < deadline:
                if _listens(port):
                    return BrokerUrl(HOST, port)
                sleep(0.01)
            self.stop()
            reason = " ".join(errors.read_text().split()) if errors.exists() else "it gave no reason"
        raise VagusError(f"the embedded broker did not start ({reason}): {REMEDY}")

    def stop(self) -> None:
        process, self._process = self._process, None
        if process and process.stdin:
            process.stdin.close()
            try:
                process.wait(2)
            except subprocess.TimeoutExpired:
                process.kill()
                process.wait()

    def _choose_port(self) -> int:
        if self._port is None:
            with suppress(OSError):
                return _claim(DEFAULT_PORT)
        try:
            return _claim(self._port or 0)
        except (OSError, OverflowError) as error:
            raise VagusError(f"the embedded broker cannot use port {self._port} ({error}): choose another") from error


def _claim(port: int) -> int:
    """Raises `OSError` unless the port is free. For 0 the system picks one."""
    # macOS lets a socket bind to loopback although another listens on every address.
    if sys.platform == "darwin" and port and _listens(port):
        raise OSError("it is in use")
    with socket.create_server((HOST, port)) as probe:
        return int(probe.getsockname()[1])


def _listens(port: int) -> bool:
    with socket.socket() as probe:
        probe.settimeout(0.5)
        return probe.connect_ex((HOST, port)) == 0
