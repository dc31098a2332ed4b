"""One line of numbers a sample, as Arduino sketches print them."""

import re
from collections.abc import Sequence
from math import isfinite, isnan, nan

from vagus.chunks import Channel, Chunk, Missing, Samples

MAX_LINE_BYTES = 1024
# Lines in a row that must carry the same names before they count as samples. A lone `BPM: 72` is a message.
MIN_NAMED_LINES = 3
# More than any boot text. Good lines pay this back, so that a rare bad line never adds up to it.
MAX_BAD_LINES = 100
GOOD_LINES_PER_BAD_LINE = 4
# The wrong baud rate can give bytes with no line end at all, so those are counted in lines of this length.
USUAL_LINE_BYTES = 64
# Longer than any interval between beats.
NO_BEAT_S = 3.0

_LINE_END = re.compile(rb"[\r\n]")
_SEPARATOR = re.compile(rb"\s*[,;]\s*|\s+")
_NAME_END = re.compile(rb"\s*[:=]\s*")
_NAME = re.compile(rb">?[A-Za-z_][!-~]*")
_NUMBER = re.compile(rb"[-+]?(\d+(\.\d*)?|\.\d+)([eE][-+]?\d+)?")
# Arduino prints nan, inf and ovf for floats that it cannot show. SparkFun's AD8232 sketch prints ! for lead-off.
_LOST = re.compile(rb"[-+]?(nan|inf|ovf)|!|", re.IGNORECASE)
_DIGIT = re.compile(rb"\d")
_WORD = re.compile(rb"[A-Za-z]{3}")

Row = list[float]
Names = tuple[bytes, ...]


class TextDecoder:
    """A decoder of lines of numbers.

    Bytes in, samples out, the same however the bytes are split. It serves one opening of a port.

    `columns` has the channel of each column, or `None` for a column to skip.
    """

    def __init__(self, columns: Sequence[Channel | None]) -> None:
        self.rows = 0
        self.last_bad_line = b""
        self._width = len(columns)
        self._channels = {index: channel for index, channel in enumerate(columns) if channel}
        self._rate_hz = next((channel.rate_hz for channel in columns if channel and channel.rate_hz), None)
        self._intervals = {channel: _IntervalColumn(channel) for channel in columns if channel and channel.kind == "rr"}
        self._tail = b""
        self._at_first_line = True
        self._names: Names = (b"",) * len(self._channels)
        self._new_names = self._names
        self._held: list[Row] = []
        self._bad_lines = 0.0

    @property
    def failing(self) -> bool:
        """Whether lines keep failing to parse."""
        return self._bad_lines >= MAX_BAD_LINES

    def feed(self, data: bytes) -> list[Chunk]:
        *lines, tail = _LINE_END.split(self._tail + data)
        self._tail = tail[: MAX_LINE_BYTES + 1]
        if excess := len(tail) - len(self._tail):
            self._count_bad(tail, excess / USUAL_LINE_BYTES)
        if lines and self._at_first_line:
            # The port may have opened in the middle of it, and the end of 512 reads as 12.
            self._at_first_line = False
            del lines[0]
        rows: list[Row] = []
        for line in lines:
            new_rows = self._read(line)
            self.rows += len(new_rows)
            rows += new_rows
        return self._chunks(rows) if rows else []

    def _chunks(self, rows: list[Row]) -> list[Chunk]:
        chunks: list[Chunk] = []
        for channel, values in zip(self._channels.values(), zip(*rows, strict=True), strict=True):
            if channel.kind != "rr":
                chunks.append(Samples(channel, list(values)))
            elif self._rate_hz:
                chunks += self._intervals[channel].beside_waveform(values, self._rate_hz)
            else:
                chunks += self._intervals[channel].alone(values)
        return chunks

    def _read(self, line: bytes) -> list[Row]:
        if len(line) > MAX_LINE_BYTES:
            self._count_bad(line, len(line) / USUAL_LINE_BYTES)
            return []
        if not (line := line.strip()):
            return []
        lost = [nan] * len(self._channels)
        if _LOST.fullmatch(line):
            return [lost]
        if (parsed := self._parse(line)) is None:
            self._count_bad(line, max(1, len(line) / USUAL_LINE_BYTES))
            return [lost] if self.rows and self._is_damaged_sample(line) else []
        names, row = parsed
        if names == self._names:
            self._held.clear()
            self._bad_lines = max(0, self._bad_lines - 1 / GOOD_LINES_PER_BAD_LINE)
            return [row]
        self._count_bad(line, 1)
        if names != self._new_names:
            self._new_names, self._held = names, []
        self._held.append(row)
        if len(self._held) < MIN_NAMED_LINES:
            return []
        self._names, rows, self._held = names, self._held, []
        return rows

    def _parse(self, line: bytes) -> tuple[Names, Row] | None:
        fields = _SEPARATOR.split(_NAME_END.sub(b":", line))
        if len(fields) > self._width and not fields[-1]:
            fields.pop()
        if len(fields) != self._width:
            return None
        names, row = [], []
        for index in self._channels:
            name, colon, text = fields[index].rpartition(b":")
            if colon and not _NAME.fullmatch(name):
                return None
            if _NUMBER.fullmatch(text):
                row.append(value if isfinite(value := float(text)) else nan)
            elif _LOST.fullmatch(text):
                row.append(nan)
            else:
                return None
            names.append(name)
        return tuple(names), row

    def _is_damaged_sample(self, line: bytes) -> bool:
        """A damaged sample took its turn on the board's clock. A message or a burst of noise did not."""
        for name in self._names:
            line = line.replace(name, b"")
        others = line.translate(None, b"0123456789+-.,;:= \t")
        return bool(_DIGIT.search(line)) and 2 * len(others) <= len(line) and not _WORD.search(line)

    def _count_bad(self, line: bytes, weight: float) -> None:
        self.last_bad_line = line[:40]
        self._bad_lines += weight


class _IntervalColumn:
    """An `rr` column, out of which the intervals are picked, in milliseconds."""

    def __init__(self, channel: Channel) -> None:
        self._channel = channel
        self._last = 0.0
        self._behind_s = 0.0

    def alone(self, values: Sequence[float]) -> list[Chunk]:
        intervals_ms = []
        for value in values:
            # Lead-off marks come at the pace of the sketch's loop, so a run of them is one break.
            if value > 0 or (isnan(value) and not isnan(self._last)):
                intervals_ms.append(value)
            self._last = value
        return [Samples(self._channel, intervals_ms)] if intervals_ms else []

    def beside_waveform(self, values: Sequence[float], rate_hz: float) -> list[Chunk]:
        """Most lines have no beat. Sketches fill those with 0 or nan, or repeat the last interval."""
        chunks: list[Chunk] = []
        for value in values:
            self._behind_s += 1 / rate_hz
            if value > 0 and value != self._last:
                chunks.append(Samples(self._channel, [value]))
                self._behind_s = max(-NO_BEAT_S, self._behind_s - value / 1000)
            elif self._behind_s >= NO_BEAT_S:
                # Intervals are this channel's clock, and the waveform must not be left waiting for it.
                chunks.append(Missing(self._channel, self._behind_s))
                self._behind_s = 0.0
            if not isnan(value):
                self._last = value
        return chunks
