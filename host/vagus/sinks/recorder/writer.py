"""One growing file, which is valid EDF+ or BDF+ after each batch."""

import os
from collections import deque
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from datetime import datetime
from itertools import chain
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from vagus.chunks import Channel
from vagus.disk import write_whole
from vagus.formats.edf import extension
from vagus.formats.edf.annotations import interval_tal, mark_tal, motion_tal, timekeeping_tal
from vagus.formats.edf.header import RECORD_COUNT_OFFSET, EdfHeader, SignalHeader, pack, unpack
from vagus.sinks.recorder.buffer import DataRecord
from vagus.sinks.recorder.folder import RecordingFolder
from vagus.sinks.recorder.scaling import AutoScaler

ANNOTATION_SIZES = (120, 240, 480, 960)  # Bytes for a record's annotations. A file starts with the least.
MAX_WAITING_ANNOTATIONS = 10_000  # Annotations that found no room in their own record.
MONTHS = ("JAN", "FEB", "MAR", "APR", "MAY", "JUN", "JUL", "AUG", "SEP", "OCT", "NOV", "DEC")


class EdfWriter:
    """A writer of one growing EDF+ or BDF+ file.

    When a batch needs more bits, another scale or more room for annotations, the file is rewritten without loss.
    """

    def __init__(
        self, folder: RecordingFolder, person: str, channels: Sequence[Channel], first: int, start: datetime | None
    ) -> None:
        self.first = self.next = first  # Seconds in the buffer.
        self.size = 0
        self._folder, self._person, self._channels, self._start = folder, person, channels, start
        self._scalers = [AutoScaler(channel) for channel in channels]
        self._scales = [scaler.scale for scaler in self._scalers]  # As they are on the disk.
        self._annotation_size = ANNOTATION_SIZES[0]
        self._annotations: deque[bytes] = deque(maxlen=MAX_WAITING_ANNOTATIONS)
        self._file: tuple[Path, EdfHeader] | None = None

    def append(self, seconds: Sequence[DataRecord]) -> bool:
        """Seconds that are left out are stored as lost. False, with nothing written, if the values need a new file."""
        count = seconds[-1].number + 1 - self.next
        tables = [np.full((count, len(row)), np.nan) for row in seconds[0].rows]
        for second in seconds:
            for table, row in zip(tables, second.rows, strict=True):
                table[second.number - self.next] = row
        fits = [each.admit(table[np.isfinite(table)]) for each, table in zip(self._scalers, tables, strict=True)]
        if self._file and not all(fits):
            return False
        by_number = {second.number: second for second in seconds}
        annotations = [self._annotate(number, by_number.get(number)) for number in range(self.next, self.next + count)]
        self._annotation_size = next(
            size for size in ANNOTATION_SIZES if size >= max(self._annotation_size, *map(len, annotations))
        )
        header = self._header()
        padded = b"".join(annotation.ljust(self._annotation_size, b"\0") for annotation in annotations)
        column = np.frombuffer(padded, np.uint8).reshape(count, -1)
        self._write(header, self._encode(header, tables, column), count)
        self.next += count
        return True

    def close(self) -> None:
        if self._file:
            self._folder.in_use.discard(self._file[0])

    def finish(self) -> None:
        """Adds empty records for annotations that still wait."""
        rows = [np.full(extension.slots(channel), np.nan) for channel in self._channels]
        while self._annotations:
            self.append([DataRecord(self.next, rows, (), ())])

    def _annotate(self, number: int, second: DataRecord | None) -> bytes:
        if second:
            self._annotations += (interval_tal(t - self.first, at, ms) for t, at, ms in second.intervals)
            self._annotations += (motion_tal(number - self.first, at, value) for at, value in second.motion)
            self._annotations += (mark_tal(t - self.first, label) for t, label in second.marks)
        annotation = timekeeping_tal(number - self.first)
        while self._annotations and len(annotation) + len(self._annotations[0]) <= ANNOTATION_SIZES[-1]:
            annotation += self._annotations.popleft()
        return annotation

    def _header(self) -> EdfHeader:
        width = max(scaler.width for scaler in self._scalers)
        name, lost = "EDF" if width == 2 else "BDF", extension.lost_digit(width)
        pairs = zip(self._channels, self._scalers, strict=True)
        signals = [extension.describe(channel, scaler.scale, width) for channel, scaler in pairs]
        annotations = SignalHeader(
            f"{name} Annotations", "", "", "-1", "1", str(lost), str(-lost - 1), "", self._annotation_size // width
        )
        date, start = "X", "01.01.8500.00.00"  # How EDF+ says that the date is not known.
        if at := self._start:
            date, start = f"{at:%d}-{MONTHS[at.month - 1]}-{at:%Y}", f"{at:%d.%m.%y%H.%M.%S}"
        recording = f"Startdate {date} X X vagus format={extension.version_for(self._channels)} second={self.first}"
        return EdfHeader(width, recording, start, f"{name}+C", 0, 1, [*signals, annotations])

    def _encode(
        self, header: EdfHeader, tables: Sequence[NDArray[np.float64]], annotations: NDArray[np.uint8]
    ) -> bytes:
        pairs = zip(self._scalers, tables, strict=True)
        columns = [pack(scaler.scale.digits(table, header.width), header.width) for scaler, table in pairs]
        return np.hstack(
            [*columns, np.pad(annotations, ((0, 0), (0, self._annotation_size - annotations.shape[1])))]
        ).tobytes()

    def _write(self, header: EdfHeader, data: bytes, count: int) -> None:
        records = self.next - self.first + count
        size = header.size + records * header.record_size
        if self._file and self._file[1] == header:
            self._folder.claim(self._file[0], size)
            self._extend(self._file[0], data, records)
        else:
            self._replace(header, chain([replace(header, declared=records).encode()], self._old(header), [data]), size)
        self.size, self._scales = size, [scaler.scale for scaler in self._scalers]

    def _extend(self, path: Path, data: bytes, records: int) -> None:
        try:
            with path.open("r+b") as file:
                file.seek(self.size)
                file.write(data)
                file.seek(RECORD_COUNT_OFFSET)
                file.write(b"%-8d" % records)
                file.flush()
                os.fsync(file.fileno())
        except OSError:
            with suppress(OSError):  # Strict readers refuse a file that ends in part of a record.
                os.truncate(path, self.size)
            raise

    def _old(self, header: EdfHeader) -> Iterator[bytes]:
        """The records so far, in the new layout."""
        if self._file:
            path, old = self._file
            *columns, annotations = old.columns()
            for rows in old.records(path, 0, self.next - self.first):
                pairs = zip(self._scales, columns, strict=True)
                tables = [scale.values(unpack(rows[:, at], old.width), old.width) for scale, at in pairs]
                yield self._encode(header, tables, rows[:, annotations])

    def _replace(self, header: EdfHeader, pieces: Iterable[bytes], size: int) -> None:
        ending, old = "." + header.variant[:3].lower(), self._file[0] if self._file else None
        path = old.with_suffix(ending) if old else self._folder.new_name(self._person, self._start, ending)
        part = path.with_name(path.name + ".part")
        self._folder.claim(part, size)
        try:
            write_whole(path, pieces, part)
        finally:
            self._folder.forget(part)
        if old and old != path:
            self._folder.forget(old)
            old.unlink(missing_ok=True)
        self._file = path, header
        self._folder.in_use.add(path)
        self._folder.claim(path, size)
