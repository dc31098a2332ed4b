"""Tells systemd that the daemon is ready, that it makes progress, and that it stops."""

import asyncio
import logging
import os
import socket
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager

from vagus.throttle import ThrottledLog

FEEDS_PER_PERIOD = 4
log = logging.getLogger(__name__)

Jobs = Callable[[], Mapping[str, object]]  # What each person's pipeline waits for, or `None`.


@contextmanager
def supervised(jobs: Jobs) -> Iterator[None]:
    """Enter it in the event loop, once everything has started. Without systemd it does nothing."""
    notifier = _Notifier()
    period_s = _period_s()
    feeding = asyncio.create_task(_feed(notifier, jobs, period_s / FEEDS_PER_PERIOD)) if period_s else None
    notifier.send("READY=1")
    try:
        yield
    finally:
        if feeding:
            feeding.cancel()
        notifier.send("STOPPING=1")


class _Notifier:
    """The client of systemd's notification socket."""

    def __init__(self) -> None:
        address = os.environ.get("NOTIFY_SOCKET", "")
        self._address = "\0" + address[1:] if address.startswith("@") else address  # Linux's abstract names.
        self._log = ThrottledLog(log)

    def send(self, text: str) -> None:
        if not self._address:
            return
        try:
            with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as link:
                link.setblocking(False)
                link.sendto(text.encode(), self._address)
        except OSError as error:
            self._log.write(logging.WARNING, f"cannot notify systemd ({error}): check NOTIFY_SOCKET")


def _period_s() -> float:
    period_us = os.environ.get("WATCHDOG_USEC", "")
    ours = os.environ.get("WATCHDOG_PID") in (None, str(os.getpid()))
    return int(period_us) / 1e6 if ours and period_us.isdecimal() else 0


async def _feed(notifier: _Notifier, jobs: Jobs, every_s: float) -> None:
    """The pipelines run in this loop, so one that is stuck stops this task too.

    The exception is a job on the fitter's thread, which shows as the same job at two looks. A pipeline with no
    samples has no job, and none waits for a broker, so an absent sensor or broker does not count.
    """
    before: Mapping[str, object] = {}
    told = False
    while True:
        now = jobs()
        stuck = [name for name, job in now.items() if job is not None and job is before.get(name)]
        if not stuck:
            notifier.send("WATCHDOG=1")
        elif not told:
            log.error("%s: the analysis is stuck; systemd restarts vagus unless it moves on", ", ".join(stuck))
        before, told = now, bool(stuck)
        await asyncio.sleep(every_s)
