"""A recording's messages, summed up for a person to read."""

from array import array
from collections import Counter, defaultdict
from collections.abc import Iterable
from dataclasses import fields
from pathlib import Path

import numpy as np

from vagus.chunks import HEART_KINDS, Channel
from vagus.commands.phases import PhaseTable
from vagus.descriptions import NETWORK_MEASURES, STATE, Measure, Output, measures_in, warnings_in
from vagus.formats import Recording
from vagus.formats.spool import STDIN
from vagus.messages import Beat, Message, Network, State
from vagus.text import printable

_FIELDS = [field.name for field in fields(State)]
STATE_MEASURES = sorted(measures_in(Output.SUMMARY), key=lambda measure: _FIELDS.index(measure.name))
# Stress comes last, beside the share of the judged time that was stressed.
PHASE_MEASURES = sorted(measures_in(Output.PHASES), key=lambda measure: measure.name == "stress")
STRESSED = Measure("stressed", STATE.terms["stressed"].label, precision=0, percent=True)
ANNOTATIONS = {"ectopic": "ectopic", "extra": "spurious", "missed": "after a missed one"}


class _Distributions:
    """The known values of some measures of one type of message."""

    def __init__(self, measures: Iterable[Measure]) -> None:
        self._measures = measures
        self.values = {measure.name: array("f") for measure in measures}

    def add(self, message: Message) -> None:
        for name, values in self.values.items():
            if (value := getattr(message, name)) is not None:
                values.append(value)

    def lines(self) -> Iterable[str]:
        for measure in self._measures:
            if values := self.values.get(measure.name):
                low, middle, high = (format(each, measure.format_spec) for each in _percentiles(values, 5, 50, 95))
                yield _line(measure.label, f"{middle:>7} {measure.unit:<8} {low} to {high}")


def summarise(path: Path, recording: Recording, messages: Iterable[Message], baseline_s: float) -> str:
    seconds, epochs = _Distributions(STATE_MEASURES), _Distributions(NETWORK_MEASURES)
    intervals_ms = array("f")
    beats: Counter[str] = Counter()
    states: Counter[str] = Counter()
    last_state = None
    phases = PhaseTable(recording.marks, recording.duration_s, [*PHASE_MEASURES, STRESSED])
    for message in messages:
        if isinstance(message, Beat):
            beats["filled in" if message.imputed else "measured"] += 1
            if message.mark:
                beats[message.mark] += 1
            if message.rr_ms and not message.imputed:
                intervals_ms.append(message.rr_ms)
        elif isinstance(message, State):
            states[message.state] += 1
            last_state = message
            seconds.add(message)
            stressed = {"calm": 0, "stressed": 1}.get(message.state)
            phases.add(message.t, [*(getattr(message, measure.name) for measure in PHASE_MEASURES), stressed])
        elif isinstance(message, Network):
            epochs.add(message)
    kinds = {channel.kind for channel in recording.channels}
    if kinds.isdisjoint(HEART_KINDS):
        del seconds.values["quality"]  # It is the EEG's.
    name = STDIN if str(path) in ("-", "/dev/stdin") else printable(str(path) if path.is_fifo() else path.name, "")
    lines = [
        _line("File", f"{name}, {_duration(recording.duration_s)}"),
        _line("Read as", printable(recording.description, "")),
        _line("Signals", _signals(recording.channels)),
    ]
    if not (measured := beats.pop("measured", 0)) and not seconds.values["eeg_quality"]:
        found = "No clean EEG" if kinds.isdisjoint(HEART_KINDS) else "No heartbeat"
        remedy = "If the signal or rate above is wrong, give --signal or --rate. If not, check the sensor's contact."
        return "\n".join([*lines, "", f"{found} was found.", remedy])
    if not kinds.isdisjoint(HEART_KINDS):
        lines.append(_line("Beats", _beats(measured, beats)))
    if intervals_ms:
        lines.append(_line("Median interval", f"{_percentiles(intervals_ms, 50)[0]:.0f} ms"))
    lines += ["", _line("Over time", f"{'median':>7}{'':10}5% to 95%"), *seconds.lines(), *epochs.lines()]
    lines += ["", *_states(states)]
    if not (states["calm"] or states["stressed"] or states["active"]):
        lines += ["", _why_not_judged(recording.duration_s, baseline_s)]
    else:
        lines += ["", f"Stress is judged against the first {_duration(baseline_s)}, taken as rest (--baseline)."]
        if states["stressed"] and "acc" not in kinds:
            lines.append("The file has no motion signal, so exercise counts as stress too.")
    lines += phases.lines()
    for warning in warnings_in(Output.SUMMARY, last_state):
        lines += ["", f"Note: {warning}, and record again."]
    return "\n".join(lines)


def _percentiles(values: "array[float]", *percents: float) -> list[float]:
    """As `numpy.percentile`, whose first call imports all of `numpy.ma`."""
    return list(np.interp(percents, np.linspace(0, 100, len(values)), np.sort(values)))


def _states(states: Counter[str]) -> Iterable[str]:
    for state, term in STATE.terms.items():
        if seconds := states[state]:
            yield _line(term.label, f"{seconds / states.total():>7.0%} {_duration(seconds)}")


def _why_not_judged(duration_s: float, baseline_s: float) -> str:
    if duration_s > baseline_s + 1:
        return "Stress was not judged: there is too little good signal during the baseline, or after it."
    remedy = "If the person rested at first, try --baseline 30." if duration_s >= 60 else "Record for 3 min or more."
    return f"Stress was not judged: the recording ends within the baseline of {_duration(baseline_s)}.\n{remedy}"


def _beats(measured: int, beats: Counter[str]) -> str:
    marks = ", ".join(f"{beats[mark]} {words}" for mark, words in ANNOTATIONS.items() if beats[mark])
    filled = f", and {beats['filled in']} filled in" if beats["filled in"] else ""
    return f"{measured} measured{f' ({marks})' if marks else ''}{filled}"


def _signals(channels: Iterable[Channel]) -> str:
    groups: dict[str, list[str]] = defaultdict(list)
    for channel in channels:
        title = f"{channel.kind} at {channel.rate_hz:g} Hz" if channel.rate_hz else "intervals"
        groups[title].append("" if channel.name.lower() == channel.kind else printable(channel.name, ""))
    parts = []
    for title, names in groups.items():
        shown = ", ".join(filter(None, names if len(names) <= 4 else [*names[:3], "..."]))
        count = f"{len(names)} x " if len(names) > 1 else ""
        parts.append(f"{count}{title} ({shown})" if any(names) else count + title)
    return _line("", "").join(f"{part}\n" for part in parts).rstrip()


def _line(title: str, text: str) -> str:
    return f"{title:<16} {text}"


def _duration(seconds: float) -> str:
    minutes, rest = divmod(round(seconds), 60)
    parts = zip((*divmod(minutes, 60), rest), ("h", "min", "s"), strict=True)
    return " ".join(f"{count} {unit}" for count, unit in parts if count) or "0 s"
