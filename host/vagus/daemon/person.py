"""One person's sources, analysis and outputs."""

import asyncio
import logging
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from operator import methodcaller

from vagus.analysis.baseline.personal import REMEDIES
from vagus.chunks import KINDS, Chunk, Missing
from vagus.control import Command, Recalibrate
from vagus.daemon.analyst import Analyst
from vagus.daemon.guard import Fanout, describe
from vagus.daemon.keeper import Keeper
from vagus.daemon.reporter import Reporter
from vagus.daemon.store import BaselineFile, state_folder
from vagus.daemon.timeline import Timeline
from vagus.errors import VagusError
from vagus.messages import BaselineFlag, Marker, Message
from vagus.model_files import load_anxiety, load_models
from vagus.settings import Settings
from vagus.sinks.base import Sink
from vagus.sources.base import Source
from vagus.throttle import ThrottledLog

LONGEST_LEAD_S = 30
REVIVE_AFTER_S = 3  # On the sample clock. A pipeline that always fails is not built again for each chunk.
STOP_PATIENCE_S = 10
log = logging.getLogger(__name__)


class Person:
    def __init__(self, name: str, urls: Mapping[Source, str], settings: Settings, sinks: Sequence[Sink]) -> None:
        self.name = name
        self._timelines = {source: Timeline(source.channels) for source in urls}
        self._reporters = {source: Reporter(source, url) for source, url in urls.items() if source.live}
        self._analyst = Analyst(settings, self._publish, self._fail)
        self._revive_at_s: float | None = None
        self._sinks = Fanout(sinks)
        self._channels_told = False
        self._online: bool | None = None
        self._flag: BaselineFlag | None = None
        self._log = ThrottledLog(log)
        self._keeper = None
        if all(source.live for source in urls):
            self._keeper = Keeper(name, self._analyst.baseline, BaselineFile(state_folder(settings.state_dir), name))
        self._begun = all(source.channels for source in urls)
        if self._begun:
            self._analyst.begin([channel for source in urls for channel in source.channels])
        else:
            load_models(settings.model, KINDS)  # So that a corrupt model stops the start, whatever will connect.
            load_anxiety(settings.anxiety_model)

    @property
    def t(self) -> float:
        """Of the newest sample."""
        return round(self._analyst.origin_s + self._elapsed_s, 3)

    @property
    def _elapsed_s(self) -> float:
        return max((timeline.elapsed_s for timeline in self._timelines.values()), default=0)

    @property
    def reconnects(self) -> int:
        """How often a sensor has come back after it dropped or fell silent."""
        return sum(max(timeline.connections - 1, 0) for timeline in self._timelines.values())

    @property
    def job(self) -> object:
        return self._analyst.job

    async def start(self) -> None:
        if self._keeper:
            await self._keeper.start()

    def obey(self, command: Command) -> None:
        if isinstance(command, Recalibrate):
            baseline = self._analyst.baseline
            baseline.recalibrate()
            self._log.write(logging.INFO, f"{self.name}: recalibrating; rest for {baseline.length_s:g} s")
            if self._keeper:
                self._keeper.save(urgent=True)
        else:
            self._publish([Marker(t=self.t, label=command.label)])

    def receive(self, source: Source, chunks: Sequence[Chunk], now: float) -> None:
        timeline = self._timelines[source]
        if not self._begun or (source.channels is not timeline.channels and [*source.channels] != [*timeline.channels]):
            timeline.channels = source.channels
            self._begin(now - timeline.length_s(chunks))
        for other, theirs in self._timelines.items():
            if other.live and other is not source:
                theirs.begin(now - timeline.length_s(chunks))
        self._feed(timeline.arrive(chunks, now))
        if marks := source.due_marks():
            self._publish([mark.later(self._analyst.origin_s) for mark in marks])

    def disconnect(self, source: Source) -> None:
        self._timelines[source].online = False
        self._announce()

    def end(self, source: Source) -> None:
        self._sinks.tell(lambda sink: sink.end_channels(self.name, self._timelines[source].channels))
        self._analyst.end(self._timelines.pop(source).channels)
        self._announce()

    def tick(self, now: float) -> None:
        live = [timeline for source, timeline in self._timelines.items() if source.live]
        for timeline in live:
            self._feed(timeline.silence(now))
        for timeline in live if len(live) > 1 else ():
            self._feed(timeline.catch_up(max(other.elapsed_s for other in live), now))
        self._announce()
        for source, reporter in self._reporters.items():
            self._publish(reporter.due(self.t, self._timelines[source].online, now))
        if self._keeper:
            self._keeper.save()

    def is_far_ahead(self, source: Source) -> bool:
        """Whether a source that can wait should wait for the person's others."""
        slowest_s = min(timeline.elapsed_s for timeline in self._timelines.values() if timeline.channels)
        return self._timelines[source].elapsed_s - slowest_s > LONGEST_LEAD_S

    async def stop(self) -> None:
        self._analyst.finish()
        with suppress(TimeoutError):  # A stuck job must not keep the baseline and the outbox from the disk.
            await asyncio.wait_for(self._analyst.idle(), STOP_PATIENCE_S)
        if self._keeper:
            await self._keeper.stop()

    async def drain(self) -> None:
        """Waits until the pipeline and the sinks have room for more."""
        await self._analyst.idle()
        await self._sinks.wait(lambda sink: sink.drain())

    def _fail(self, error: Exception) -> None:
        self._log.write(logging.ERROR, f"{self.name}: the analysis failed ({describe(error)}), and starts anew")
        self._revive_at_s = self._elapsed_s + REVIVE_AFTER_S

    def _revive(self, due_s: float) -> None:
        elapsed_s = {each: line.elapsed_s for line in self._timelines.values() for each in line.channels}
        if min(elapsed_s.values(), default=0) >= due_s:
            self._revive_at_s = None
            self._analyst.revive(elapsed_s)

    def _begin(self, now: float) -> None:
        """Starts the analysis anew, on the channels that the sources have so far."""
        self._begun, elapsed_s = True, 0.0
        failed_s = 0 if self._revive_at_s is None else self._elapsed_s
        try:
            elapsed_s = self._analyst.begin(
                [each for line in self._timelines.values() for each in line.channels], failed_s
            )
        except VagusError as error:
            self._log.write(logging.WARNING, f"{self.name}: waiting for another sensor, as {error}")
        self._revive_at_s = None
        for timeline in self._timelines.values():
            timeline.restart(elapsed_s, now)
        self._tell_channels(elapsed_s)

    def _tell_channels(self, lead_s: float) -> None:
        self._channels_told = True
        channels = [each for line in self._timelines.values() for each in line.channels]
        self._sinks.tell(lambda sink: sink.begin_channels(self.name, channels, self._analyst.origin_s))
        self._sinks.tell(lambda sink: sink.take_chunks(self.name, [Missing(channel, lead_s) for channel in channels]))

    def _feed(self, chunks: Sequence[Chunk]) -> None:
        self._announce()
        if self._begun and not self._channels_told:  # The sinks were not there yet when the first pipeline began.
            self._tell_channels(0)
        if chunks:
            self._sinks.tell(lambda sink: sink.take_chunks(self.name, chunks))
        self._analyst.feed(chunks)
        if self._revive_at_s is not None:
            self._revive(self._revive_at_s)

    def _publish(self, messages: Iterable[Message]) -> None:
        for message in messages:
            self._sinks.tell(methodcaller("publish", self.name, message))
        if (flag := self._analyst.baseline.flag) != self._flag:
            self._flag = flag
            if flag in REMEDIES:
                log.warning('%s: %s, and send {"command": "recalibrate"}', self.name, REMEDIES[flag])

    def _announce(self) -> None:
        online = any(timeline.online for timeline in self._timelines.values())
        if online != self._online:
            self._online = online
            self._sinks.tell(lambda sink: sink.availability(self.name, online))
