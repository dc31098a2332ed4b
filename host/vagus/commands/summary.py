"""A recording's messages, summed up for a person to read."""

from array import array
from collections import Counter, defaultdict
from collections.abc import Iterable
from pathlib import Path

import numpy as np

from vagus.analysis.baseline.personal import REMEDIES
from vagus.chunks import HEART_KINDS, Channel
from vagus.commands.stretches import Stretches
from vagus.formats import Recording
from vagus.formats.spool import STDIN
from vagus.messages import STATES, Beat, Message, Network, State
from vagus.text import printable

MEASURES = {
    "heart_rate_bpm": ("Heart rate", "{:.0f}", "bpm"),
    "breathing_rate_bpm": ("Breathing", "{:.1f}", "a minute"),
    "rmssd_ms": ("RMSSD", "{:.1f}", "ms"),
    "sdnn_ms": ("SDNN", "{:.1f}", "ms"),
    "sd1_ms": ("SD1", "{:.1f}", "ms"),
    "sd2_ms": ("SD2", "{:.1f}", "ms"),
    "lf_ms2": ("LF power", "{:.0f}", "ms^2"),
    "hf_ms2": ("HF power", "{:.0f}", "ms^2"),
    "lf_hf": ("LF/HF", "{:.2f}", ""),
    "quality": ("Quality", "{:.2f}", "of 1"),
    "eeg_quality": ("EEG quality", "{:.2f}", "of 1"),
}
NETWORK_MEASURES = {
    "peak_hz": ("Alpha peak", "{:.1f}", "Hz"),
    "coherence": ("Coherence", "{:.2f}", "of 1"),
    "small_worldness": ("Small-worldness", "{:.2f}", ""),
    "anxiety": ("Anxiety model", "{:.2f}", "of 1"),
}
BETWEEN_MARKS = {"Heart rate": ".0f", "RMSSD": ".1f", "Breathing": ".1f", "Stress": ".2f", "Stressed": ".0%"}
MARKS = {"ectopic": "ectopic", "extra": "spurious", "missed": "after a missed one"}


def summarise(path: Path, recording: Recording, messages: Iterable[Message], baseline_s: float) -> str:
    values: dict[str, array[float]] = defaultdict(lambda: array("f"))
    beats: Counter[str] = Counter()
    states: Counter[str] = Counter()
    flag = None
    stretches = Stretches(recording.marks, recording.duration_s, BETWEEN_MARKS)
    for message in messages:
        if isinstance(message, Beat):
            beats["filled in" if message.imputed else "measured"] += 1
            if message.mark:
                beats[message.mark] += 1
            if message.rr_ms and not message.imputed:
                values["rr_ms"].append(message.rr_ms)
        elif isinstance(message, State):
            states[message.state] += 1
            flag = message.baseline
            _collect(values, message, MEASURES)
            stressed = {"calm": 0, "stressed": 1}.get(message.state)
            body = message.heart_rate_bpm, message.rmssd_ms, message.breathing_rate_bpm
            stretches.add(message.t, *body, message.stress, stressed)
        elif isinstance(message, Network):
            _collect(values, message, NETWORK_MEASURES)
    kinds = {channel.kind for channel in recording.channels}
    if kinds.isdisjoint(HEART_KINDS):
        values.pop("quality", None)  # It is the EEG's.
    name = STDIN if str(path) in ("-", "/dev/stdin") else printable(str(path) if path.is_fifo() else path.name, "")
    lines = [
        _line("File", f"{name}, {_duration(recording.duration_s)}"),
        _line("Read as", printable(recording.description, "")),
        _line("Signals", _signals(recording.channels)),
    ]
    if not (measured := beats.pop("measured", 0)) and not values["eeg_quality"]:
        found = "No clean EEG" if kinds.isdisjoint(HEART_KINDS) else "No heartbeat"
        remedy = "If the signal or rate above is wrong, give --signal or --rate. If not, check the sensor's contact."
        return "\n".join([*lines, "", f"{found} was found.", remedy])
    if not kinds.isdisjoint(HEART_KINDS):
        lines.append(_line("Beats", _beats(measured, beats)))
    if values["rr_ms"]:
        lines.append(_line("Median interval", f"{_percentiles(values['rr_ms'], 50)[0]:.0f} ms"))
    lines += ["", _line("Over time", f"{'median':>7}{'':10}5% to 95%"), *_measures(values), "", *_states(states)]
    if not (states["calm"] or states["stressed"] or states["active"]):
        lines += ["", _why_not_judged(recording.duration_s, baseline_s)]
    else:
        lines += ["", f"Stress is judged against the first {_duration(baseline_s)}, taken as rest (--baseline)."]
        if states["stressed"] and "acc" not in kinds:
            lines.append("The file has no motion signal, so exercise counts as stress too.")
    lines += stretches.lines()
    if remedy := REMEDIES.get(flag, ""):
        lines += ["", f"Note: {remedy}, and record again."]
    return "\n".join(lines)


def _collect(values: dict[str, "array[float]"], message: Message, names: Iterable[str]) -> None:
    for name in names:
        if (value := getattr(message, name)) is not None:
            values[name].append(value)


def _measures(values: dict[str, "array[float]"]) -> Iterable[str]:
    for name, (title, number, unit) in (MEASURES | NETWORK_MEASURES).items():
        if values[name]:
            low, middle, high = map(number.format, _percentiles(values[name], 5, 50, 95))
            yield _line(title, f"{middle:>7} {unit:<9}{low} to {high}")


def _percentiles(values: "array[float]", *percents: float) -> list[float]:
    """As `numpy.percentile`, whose first call imports all of `numpy.ma`."""
    return list(np.interp(percents, np.linspace(0, 100, len(values)), np.sort(values)))


def _states(states: Counter[str]) -> Iterable[str]:
    for state in STATES:
        if seconds := states[state]:
            yield _line(state.replace("_", " ").capitalize(), f"{seconds / states.total():>7.0%} {_duration(seconds)}")


def _why_not_judged(duration_s: float, baseline_s: float) -> str:
    if duration_s > baseline_s + 1:
        return "Stress was not judged: there is too little good signal during the baseline, or after it."
    remedy = "If the person rested at first, try --baseline 30." if duration_s >= 60 else "Record for 3 min or more."
    return f"Stress was not judged: the recording ends within the baseline of {_duration(baseline_s)}.\n{remedy}"


def _beats(measured: int, beats: Counter[str]) -> str:
    marks = ", ".join(f"{beats[mark]} {words}" for mark, words in MARKS.items() if beats[mark])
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
    return f"{title:<17}{text}"


def _duration(seconds: float) -> str:
    minutes, rest = divmod(round(seconds), 60)
    parts = zip((*divmod(minutes, 60), rest), ("h", "min", "s"), strict=True)
    return " ".join(f"{count} {unit}" for count, unit in parts if count) or "0 s"
