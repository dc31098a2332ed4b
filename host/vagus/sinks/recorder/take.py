"""One person's recording on one set of channels, as a series of files."""

import logging
from collections.abc import Sequence
from datetime import UTC, datetime
from time import time

from vagus.chunks import Channel
from vagus.errors import VagusError
from vagus.sinks.mqtt.wall_clock import EARLIEST
from vagus.sinks.recorder.folder import Folder
from vagus.sinks.recorder.tape import Second, Tape
from vagus.sinks.recorder.writer import Writer

LONGEST_SILENCE_S = 600  # After a longer one a new file begins. EDF+D could span it, but EDFlib refuses to open that.
BATCH = 10  # Seconds of signal in one write, at most.
RETRY_S = 60  # Of signal.
YEARS = range(EARLIEST.year, 2085)  # Before them the clock is not set, and after them EDF has no date.
log = logging.getLogger(__name__)


class Take:
    def __init__(
        self, folder: Folder, person: str, channels: Sequence[Channel], longest_s: float, largest: int
    ) -> None:
        self.tape = Tape(channels)
        self._folder, self._person, self._channels = folder, person, channels
        self._longest_s, self._largest = longest_s, largest
        self._writer: Writer | None = None
        self._retry_at = 0
        self._lost_s = 0

    def save(self) -> None:
        batch: list[Second] = []
        for second in self.tape.seconds():
            first = self._writer.first if self._writer else batch[0].number if batch else second.number
            if batch and (second.number - batch[0].number >= BATCH or second.number - first >= self._longest_s):
                self._store(batch)
                batch = []
            if not batch and self._writer and self._is_over(self._writer, second.number):
                self._close()
            batch.append(second)
        if batch:
            self._store(batch)

    def finish(self) -> None:
        self.tape.end(self._channels)
        self.save()
        self._close()
        if self._lost_s:
            log.warning("%s: the last %d s were not recorded", self._person, self._lost_s)

    def _is_over(self, writer: Writer, second: int) -> bool:
        long_silence = second - writer.next > LONGEST_SILENCE_S
        return long_silence or second - writer.first >= self._longest_s or writer.size >= self._largest

    def _store(self, batch: Sequence[Second]) -> None:
        first = batch[0].number
        if first < self._retry_at:
            self._lost_s += len(batch)
            return
        try:
            if not (self._writer and self._writer.append(batch)):
                self._close()
                start = datetime.fromtimestamp(max(time() - self.tape.elapsed_s + first, 0), UTC)
                dated = start if start.year in YEARS else None
                self._writer = Writer(self._folder, self._person, self._channels, first, dated)
                self._writer.append(batch)
        except (OSError, VagusError) as error:
            self._fail(error)
            self._retry_at = first + RETRY_S
            self._lost_s += len(batch)
            return
        if self._lost_s:
            log.warning("%s: recording again; %d s were not recorded", self._person, self._lost_s)
            self._lost_s = 0

    def _close(self) -> None:
        if writer := self._writer:
            try:
                writer.finish()
            except (OSError, VagusError) as error:
                self._fail(error)
            writer.close()
            self._writer = None

    def _fail(self, error: Exception) -> None:
        if not self._lost_s:
            cause = getattr(error, "strerror", error)
            remedy = "free some space, or check the folder and limit_mb"
            log.warning("%s: cannot record to %s: %s; %s (retrying)", self._person, self._folder.path, cause, remedy)
        if self._writer:
            self._writer.close()
            self._writer = None
