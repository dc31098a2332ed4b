"""Runs one person's pipeline in the event loop, and builds a new one when their channels change."""

import asyncio
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager

from vagus.analysis.baseline.personal import Baseline
from vagus.analysis.pipeline import Pipeline
from vagus.chunks import Channel, Chunk, Missing
from vagus.messages import Message
from vagus.settings import Settings
from vagus.wiring import build_pipeline

_FITTER = ThreadPoolExecutor(1, "fitter")  # More threads would only take more turns from the event loop.


class Analyst:
    """The baseline and the clock outlast a pipeline. One that raises is dropped, and `fail` is told."""

    def __init__(
        self, settings: Settings, publish: Callable[[Iterable[Message]], None], fail: Callable[[Exception], None]
    ) -> None:
        self.baseline = Baseline(settings.baseline_s)
        self.origin_s = 0  # Where the present channels start on the person's clock.
        self._skipped_s = 0  # From there to the present pipeline's start, which is later after a failure.
        self._fail = fail
        self._settings = settings
        self._publish = publish
        self._pipeline: Pipeline | None = None
        self._working: asyncio.Task[None] | None = None

    @property
    def job(self) -> object:
        """What the pipeline waits for from the fitter's thread, or `None`."""
        return self._pipeline.job if self._pipeline else None

    def begin(self, channels: Sequence[Channel], elapsed_s: float = 0) -> float:
        """Gives the seconds that have passed on the new channels. Until this succeeds, chunks are discarded.

        `elapsed_s` have passed on the old ones, if their pipeline has failed.
        """
        if old := self._pipeline:
            self._stop_working()
            with self._guarded():
                self._send(old.finish())
                while old.job:
                    self._send(old.resume(old.job()))
        self.origin_s += self._skipped_s + self._pipeline.t if self._pipeline else int(elapsed_s)
        self._pipeline, self._skipped_s = None, 0
        self._pipeline = build_pipeline(channels, self._settings, baseline=self.baseline, defer_jobs=True)
        # The old pipeline may have given beats after its last whole second, and `t` must not go back.
        lead_s = 1 if self.origin_s else 0
        self.feed(Missing(channel, lead_s) for channel in channels)
        return lead_s

    def revive(self, elapsed_s: Mapping[Channel, float]) -> None:
        """Starts anew after a failure, with each channel at the time that it has reached."""
        self._skipped_s = int(min(elapsed_s.values()))
        with self._guarded():
            self._pipeline = build_pipeline([*elapsed_s], self._settings, baseline=self.baseline, defer_jobs=True)
        self.feed(Missing(channel, seconds - self._skipped_s) for channel, seconds in elapsed_s.items())

    def feed(self, chunks: Iterable[Chunk]) -> None:
        if self._pipeline:
            try:  # Not `_guarded`, whose cost would show at each read.
                for chunk in chunks:
                    self._take(self._pipeline.feed(chunk))
            except Exception as error:
                self._drop(error)

    def end(self, channels: Iterable[Channel]) -> None:
        if self._pipeline:
            with self._guarded():
                self._take(self._pipeline.end(channels))

    def finish(self) -> None:
        if self._pipeline:
            with self._guarded():
                self._take(self._pipeline.finish())

    async def idle(self) -> None:
        while self._working:
            await asyncio.wait([self._working])

    @contextmanager
    def _guarded(self) -> Iterator[None]:
        try:
            yield
        except Exception as error:
            self._drop(error)

    def _drop(self, error: Exception) -> None:
        self._stop_working()
        self._pipeline = None
        self._fail(error)

    def _stop_working(self) -> None:
        if self._working:
            self._working.cancel()
            self._working = None

    def _take(self, messages: Sequence[Message]) -> None:
        self._send(messages)
        if self._pipeline and self._pipeline.job and not self._working:
            self._working = asyncio.create_task(self._work(self._pipeline))

    def _send(self, messages: Sequence[Message]) -> None:
        if messages:
            start_s = self.origin_s + self._skipped_s
            self._publish([message.later(start_s) for message in messages] if start_s else messages)

    async def _work(self, pipeline: Pipeline) -> None:
        """Fits on another thread. This person's messages wait for it, and nobody else's do."""
        try:
            with self._guarded():
                while job := pipeline.job:
                    self._send(pipeline.resume(await asyncio.get_running_loop().run_in_executor(_FITTER, job)))
        finally:
            if self._working is asyncio.current_task():
                self._working = None
