"""The shipped NATS cluster, started by its own command on free loopback ports."""

import os
import shutil
import signal
import subprocess
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

from support import ROOT, require
from support.mosquitto import HOST, free_port


@dataclass(frozen=True)
class Node:
    """One server of the cluster."""

    port: int
    folder: Path

    @property
    def flags(self):
        return ["--broker", f"mqtt://{HOST}:{self.port}"]

    def kill(self):
        os.kill(int((self.folder / "pid").read_text()), signal.SIGKILL)


@contextmanager
def cluster(folder):
    """Gives the three nodes once they have a leader."""
    path = os.pathsep.join([os.environ.get("PATH", ""), "/usr/sbin"])
    require(shutil.which("nats-server", path=path), "needs nats-server: apt-get install nats-server")
    ports = set()
    while len(ports) < 6:
        ports.add(str(free_port()))
    mqtt, routes = sorted(ports)[:3], sorted(ports)[3:]
    settings = {"MQTT_PORTS": " ".join(mqtt), "ROUTE_PORTS": " ".join(routes), "CLUSTER_DATA": str(folder)}
    nodes = [Node(int(port), folder / f"node{number}") for number, port in enumerate(mqtt, 1)]
    command = [ROOT / "deploy/nats/cluster"]
    with subprocess.Popen(command, env=os.environ | settings, stdout=subprocess.PIPE, text=True) as process:
        try:
            assert process.stdout.readline().split() == [word for node in nodes for word in node.flags]
            yield nodes
        finally:
            process.terminate()
