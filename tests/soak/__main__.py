"""`make soak`. It reads /proc, so it needs Linux."""

import argparse
import asyncio
import logging
import os
import signal
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path

from soak.clock import LeapingLoop
from soak.port import FaultyPort
from soak.witness import Witness
from support.mosquitto import Mosquitto, wait_until
from vagus.analysis.pipeline import Pipeline
from vagus.control import Recalibrate
from vagus.daemon import service
from vagus.settings import Settings, SourceSettings
from vagus.sinks.mqtt import publisher, wall_clock
from vagus.sinks.mqtt.sink import MqttSink
from vagus.sources.serial.board import BoardSource

LOOKS, WARM_UP_LOOKS, MAX_GROWTH_MB = 72, 12, 5
ON_THE_FAST_CLOCK = ("vagus.daemon.", "vagus.sources.", "vagus.throttle", "vagus.sinks.mqtt.wall_clock")


def usage():
    """Resident MB, open files and threads."""
    pages = int(Path("/proc/self/statm").read_text().split()[1])
    return pages * os.sysconf("SC_PAGE_SIZE") / 1e6, *(len(os.listdir(f"/proc/self/{each}")) for each in ("fd", "task"))


class Soak:
    def __init__(self, options, loop, broker, folder):
        self.options, self.loop, self.broker = options, loop, broker
        self.looks, self.wall_s, self.broker_up = [], time.time(), True
        others = {"outage": self.outage, "clock jump": self.jump, "recalibration": self.recalibrate, "bug": self.bug}
        self.port = FaultyPort(options.seed, options.every, others)
        for name, module in list(sys.modules.items()):
            if name.startswith(ON_THE_FAST_CLOCK) and hasattr(module, "monotonic"):
                module.monotonic = loop.time
        wall_clock.time = lambda: self.wall_s + loop.now
        publisher.MAX_RETRY_S = publisher.FIRST_RETRY_S  # It waits in real time.
        service.open_source = lambda _: BoardSource(self.port)
        sources = (SourceSettings.parse("ana=serial:simulated"),)
        self.daemon = service.Daemon(Settings(node="soak", sources=sources, brokers=(broker.url,), state_dir=folder))
        self.person = self.daemon._people["ana"]

    @property
    def mqtt(self):
        return next(sink for sink in self.daemon._sinks if isinstance(sink, MqttSink))

    def outage(self):
        if self.broker_up:
            self.broker_up = False
            self.broker.stop()
            self.loop.call_later(self.options.every * 0.9, self.restore)

    def restore(self):
        if not self.broker_up:
            self.broker.start()
            self.broker_up = True

    def jump(self):
        self.wall_s += 86_400 * (-1) ** self.port.faults["clock jump"]

    def recalibrate(self):
        self.mqtt.deliver("ana", Recalibrate())

    def bug(self):
        advance = Pipeline._advance

        def fail_once(*_):
            Pipeline._advance = advance
            raise RuntimeError("put in by the soak test")

        Pipeline._advance = fail_once

    def held(self):
        return self.person.job or (self.broker_up and len(self.mqtt._outbox) > 2 * self.options.every + 500)

    async def run(self):
        running = asyncio.create_task(self.daemon.run())
        while not running.done() and not self.person._clock.t:
            time.sleep(0.01)  # The start reads files on other threads.
            await asyncio.sleep(0.1)
        self.loop.held = self.held
        for _ in range(LOOKS):
            await asyncio.sleep(self.options.hours * 3600 / LOOKS)
            self.looks.append(usage())
        self.restore()
        wait_until(lambda: not self.mqtt._outbox.undelivered(), 60)
        self.loop.held = lambda: time.sleep(0.001)  # The stop waits for threads, in real time.
        signal.raise_signal(signal.SIGTERM)
        await running

    def problems(self, witness):
        sent = {topic.rpartition("/")[2]: count for topic, count in self.mqtt._seq.items()}
        with suppress(AssertionError):
            wait_until(lambda: all(witness.next_seq[kind] == count for kind, count in sent.items()), 10)
        yield from (f"{problem} ({count} times)" for problem, count in witness.problems.items())
        yield from (f"the last {kind} is missing" for kind, count in sent.items() if witness.next_seq[kind] != count)
        if abs(witness.t["state"] - self.options.hours * 3600) > 10 + self.options.hours * 36:
            yield f"the last state has t = {witness.t['state']}"
        print(f"{sum(sent.values())} messages; states {dict(witness.states)}; faults {dict(self.port.faults)}")
        # The first fault of a kind may take memory once, so the warm-up has to hold one of each.
        warmed = self.options.hours * 3600 * WARM_UP_LOOKS / LOOKS > (len(self.port.faults) + 1) * self.options.every
        if not warmed:
            print("growth is not judged: the warm-up is too short to hold every fault")
        print("resident MB at each look:", *(f"{look[0]:.1f}" for look in self.looks))
        # A connection's sockets come and go with the broker.
        limits = {"resident MB": MAX_GROWTH_MB, "open files": 4, "threads": 2}
        for (name, most), values in zip(limits.items(), zip(*self.looks, strict=True), strict=True):
            warm, later = max(values[:WARM_UP_LOOKS]), max(values[WARM_UP_LOOKS:])
            print(f"{name}: at most {warm:.4g} in the warm-up, and {later:.4g} after it")
            if later - warm > most and warmed:
                yield f"{name} grew"


def main():
    parser = argparse.ArgumentParser(prog="soak")
    parser.add_argument("--hours", type=float, default=72)
    parser.add_argument("--every", type=int, default=600, help="simulated seconds between faults")
    parser.add_argument("--seed", type=int, default=0)
    options = parser.parse_args()
    logging.basicConfig(level=logging.ERROR)
    with (
        Mosquitto(config="persistence true") as broker,
        Witness(broker.port) as witness,
        tempfile.TemporaryDirectory() as folder,
        asyncio.Runner(loop_factory=LeapingLoop) as runner,
    ):
        soak = Soak(options, runner.get_loop(), broker, folder)
        runner.run(soak.run())
        problems = list(soak.problems(witness))
    return f"FAILED: {'; '.join(problems)}" if problems else 0


sys.exit(main())
