"""Prints each message as a line of JSON, with the person's name."""

import asyncio
import json
import logging
import os
import sys
from queue import SimpleQueue
from threading import Thread
from time import monotonic

from vagus.messages import Message
from vagus.sinks.base import Sink
from vagus.throttle import ThrottledLog

MAX_QUEUED, DRAIN_ABOVE = 10_000, 500  # Lines.
STALL_TIMEOUT_S = 2.0
log = logging.getLogger(__name__)


class StdoutSink(Sink):
    """The sink for standard output. A thread does the writing, so that a stalled reader holds up nothing else."""

    def __init__(self) -> None:
        self._lines: SimpleQueue[bytes] = SimpleQueue()
        self._queued = self._written = 0
        self._progress_at = monotonic()
        self._log = ThrottledLog(log)

    async def start(self) -> None:
        Thread(target=self._write, args=[sys.stdout.fileno()], name="stdout", daemon=True).start()

    async def drain(self) -> None:
        await self._wait_for(DRAIN_ABOVE)

    async def stop(self) -> None:
        await self._wait_for(0)
        self._lines.put(b"")
        if left := self._queued - self._written:
            log.warning("%d lines were not printed, as stdout was not being read", left)

    def publish(self, person: str, message: Message) -> None:
        self._print(person, message)

    def publish_shared(self, message: Message) -> None:
        self._print(None, message)

    def _print(self, person: str | None, message: Message) -> None:
        waiting = self._queued - self._written
        if waiting >= MAX_QUEUED:
            self._log.write(logging.WARNING, "stdout is not being read, so lines are dropped; the other outputs go on")
            return
        if not waiting:
            self._progress_at = monotonic()
        self._lines.put(json.dumps(message.to_dict() | {"person": person}).encode() + b"\n")
        self._queued += 1

    async def _wait_for(self, max_queued: int) -> None:
        while self._queued - self._written > max_queued and monotonic() - self._progress_at < STALL_TIMEOUT_S:
            await asyncio.sleep(0.01)

    def _write(self, descriptor: int) -> None:
        # Not through `sys.stdout`: Python cannot exit while a blocked thread holds its lock.
        while line := self._lines.get():
            try:
                while line:
                    line = line[os.write(descriptor, line) :]
            except OSError as error:
                log.warning("stdout is no longer printed to (%s); the other outputs go on", error.strerror)
                discard_stdout()
            self._progress_at = monotonic()
            self._written += 1


def discard_stdout() -> None:
    """For when the reader has gone. Otherwise Python complains again as it exits."""
    os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
