"""What one browser is sent: the present in full, and the rows of history that it does not have yet."""

from itertools import pairwise
from time import monotonic

from vagus.sinks.dashboard.history import History, Rows, Scene
from vagus.sinks.dashboard.protocol import VERSION

WAVE_S, WAVE_HZ = 8, 250
BREATH_S, BREATH_HZ = 30, 10


class View:
    def __init__(self, scene: Scene) -> None:
        self._scene = scene
        self._name: str | None = None
        self._sent: dict[Rows, int] = {}

    def update(self, name: str | None) -> dict[str, object]:
        """With the details of that person, or else of the first. `fresh` says that the tables start anew."""
        scene = self._scene
        name = name if name is not None and name in scene.people else next(iter(scene.people))
        if fresh := name != self._name:
            self._name, self._sent = name, {}
        person = scene.people[name]
        tables = person.tables | {"groups": scene.groups}
        rows = {title: table.since(self._sent.get(table, 0)) for title, table in tables.items()}
        self._sent = {table: table.count for table in tables.values()}
        return {
            "type": "update",
            "version": VERSION,
            "node": scene.node,
            "people": [
                {"name": key, "state": each.state and each.state.state, "online": each.online}
                for key, each in scene.people.items()
            ],
            "person": {"name": name, **_present(person, scene.baseline_s), **_pictures(person)},
            "group": _group(scene),
            "fresh": fresh,
            "rows": rows,
        }


def _present(person: History, baseline_s: float) -> dict[str, object]:
    state, since = person.state, person.calibrating_since
    return {
        "online": person.online,
        "state": state and state.to_dict(),
        "age_s": round(monotonic() - person.state_at, 1),
        "baseline_s": baseline_s,
        "calibrated_s": state.t - since if state and since is not None else 0,
        "kinds": person.kinds,
        "sensors": [sensor.to_dict() for sensor in person.sensors.values()],
    }


def _pictures(person: History) -> dict[str, object]:
    state = person.state
    waves = [trace for channel, trace in person.traces.items() if channel.kind != "resp"]
    wave = max(waves, key=lambda trace: bool(state and trace.channel.label == state.signal), default=None)
    breath = next((trace for channel, trace in person.traces.items() if channel.kind == "resp"), None)
    leading = {label for label, ppg in state.ppg.items() if ppg.leading} if state else set()
    ppg = max(person.pulses, key=lambda label: label in leading, default=None)
    return {
        "wave": wave and wave.picture(WAVE_S, WAVE_HZ),
        "breath": breath and breath.picture(BREATH_S, BREATH_HZ),
        "apg": None if ppg is None else person.pulses[ppg].picture(),
    }


def _group(scene: Scene) -> dict[str, object] | None:
    if not scene.group:
        return None
    pairs = [
        (one.rr_ms, other.rr_ms)
        for beats in scene.group_beats
        for one, other in pairwise(beats)
        if one.rr_ms and other.rr_ms and not (one.mark or other.mark)
    ]
    return scene.group.to_dict() | {"pairs": pairs, "age_s": round(monotonic() - scene.group_at, 1)}
