"""What the lines above a table say of it."""

import json
import re
from contextlib import suppress
from dataclasses import dataclass

from vagus.formats.table.cells import PADDING
from vagus.formats.table.hints import SECONDS_PER_UNIT
from vagus.formats.table.layout import Layout
from vagus.formats.table.names import folded, signal_in, unit_of, words

_FIGURE = r"(\d{1,9}(?:[.,]\d+)?(?:e[-+]?\d\d?)?)"
_HERTZ = r"(k?)(?:hz|hert?z|herc|sps|samples ?/ ?s|ヘルツ|赫|헤르츠|гц|герц)"
_RATE = (
    r"sampl\w*[ _]?(?:rate|freq)|\bfs\b|\bs?rate\b|abtast|messrate|echantillon|muestreo|campionamento|amostragem|"
    r"サンプ|采样|取樣|샘플|дискретизац"
)
_NOT_RATE = r"filter|filtre|filtro|notch|pass|mains|band|cut|heart|\d ?- ?\d+ ?hz"
_LEAD = (
    r"^(lead|ableitung|derivation|derivacion|derivazione|derivacao|afleiding|リード|誘導|导联|유도|отведение) .*\bi\b"
)


@dataclass
class Preamble:
    """The rate and the kind of signal that the lines above a table state."""

    rate_hz: float | None = None
    kind: str | None = None


def read_preamble(layout: Layout, lines: list[str]) -> Preamble:
    """Also gives the layout the names that stand apart from its header."""
    above = [line for line in layout.above if line.strip(PADDING + ",;")]
    found = _empatica(layout, lines) or _opensignals(layout, above)
    if found:
        return found
    above = [line[:500] for line in above]
    _listed_names(layout, above)
    rate_hz = _rate([folded(line) for line in above])
    return Preamble(rate_hz, _kind([words(line) for line in above], rate_hz))


def _rate(lines: list[str]) -> float | None:
    lines = [line for line in lines if not re.search(_NOT_RATE, line) or "sampl" in line]
    for line in lines:
        if found := re.search(rf"(?:{_RATE})[^\d]{{0,40}}{_FIGURE}\W*(khz)?", line):
            return _figure(found[1]) * (1000 if found[2] else 1) or None
        found = re.search(rf"{_FIGURE} ?(\w+) ?/ ?sample", line)
        found = found or re.search(rf"^\W*(?:sampl\w+ )?(?:interval|period)\W+{_FIGURE} ?(\w+)", line)
        if found and (unit := unit_of(found[2])) and _figure(found[1]):
            return round(1 / (_figure(found[1]) * SECONDS_PER_UNIT[unit]), 6)
    # In a language not known here, the only frequency is the rate.
    rates = {_figure(n) * (1000 if k else 1) for line in lines for n, k in re.findall(rf"{_FIGURE}\W?{_HERTZ}", line)}
    return rates.pop() or None if len(rates) == 1 else None


def _figure(text: str) -> float:
    return float(text.replace(",", "" if re.fullmatch(r"\d,000", text) else "."))


def _kind(lines: list[str], rate_hz: float | None) -> str | None:
    kinds = {signal_in(word) for line in lines for word in line.split() if re.search(r"e[cke]g|ppg|bvp|[電电波]", word)}
    if len(kinds := kinds & {"ecg", "ppg", "eeg"}) == 1:
        return kinds.pop()
    # An Apple Watch, in any language: microvolts at about 512 Hz.
    watch = rate_hz and 499 < rate_hz < 520 and any(re.search(r"\b[μu]v$", line) for line in lines)
    return "ecg" if watch or any(re.search(_LEAD, line) for line in lines) else None


def _empatica(layout: Layout, lines: list[str]) -> Preamble | None:
    """The first row is the start in Unix time, and the second the rate."""
    rows = [at for at in range(layout.start, min(len(lines), layout.start + 20)) if lines[at].strip(PADDING + ",;")]
    if len(rows) < 3:
        return None
    start, rate_hz = (layout.dialect.number(layout.dialect.split(lines[at])[0]) or 0 for at in rows[:2])
    if not (1e9 < start < 4e9 and rate_hz in (1, 4, 32, 64)):
        return None
    layout.start = rows[2]
    return Preamble(rate_hz, {64.0: "ppg", 32.0: "acc"}.get(rate_hz, "other"))


def _opensignals(layout: Layout, above: list[str]) -> Preamble | None:
    """A line of JSON lists the columns of each device, and the sensor on each input."""
    for line in above:
        with suppress(ValueError, KeyError, TypeError, AttributeError, IndexError, RecursionError):
            text = line[line.index("{") : line.rindex("}") + 1].lower()
            devices = list(json.loads(text.replace('""', '"') if text.startswith('{""') else text).values())
            names = []
            for device in sorted(devices, key=lambda device: device.get("position", 0)):
                sensors = dict(zip(device["label"], device["sensor"], strict=False))
                inputs = device["column"][-len(sensors) :]
                names += ["digital"] * (len(device["column"]) - len(inputs))
                names += [f"{sensor} {name}".upper() for name, sensor in zip(inputs, sensors.values(), strict=True)]
            rate_hz = float(devices[0]["sampling rate"])
            layout.names = (names + layout.names[len(names) :])[: len(layout.names)]
            return Preamble(rate_hz if rate_hz > 0 else None)
    return None


def _listed_names(layout: Layout, above: list[str]) -> None:
    """LabChart has a `ChannelTitle=` line. AcqKnowledge has `N channels`, then a name and a unit for each."""
    names: list[str] = []
    for at, line in enumerate(above):
        if titles := re.match(r"\W*(?:channeltitle=|labels:)(.*)", line, re.I):
            names = [name for name in layout.dialect.split(titles[1]) if name]
        elif count := re.fullmatch(r"\W*(\d+) channels?\W*", line, re.I):
            names = [name.strip(PADDING + ",;") for name in above[at + 1 :: 2][: int(count[1])]]
    if not names or len(names) > len(layout.filled):
        return
    if any("channeltitle=" in line.lower() for line in above):
        layout.names = [""] * len(layout.names)
    for column, name in zip(layout.filled[-len(names) :], names, strict=True):
        layout.names[column] = name
