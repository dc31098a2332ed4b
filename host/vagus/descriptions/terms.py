"""The kinds of row that describe a field with a few values."""

from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass, field
from typing import Generic, TypeVar

from vagus.descriptions.outputs import EVERYWHERE, Output


def sentence(clause: str) -> str:
    return f"{clause[:1].upper()}{clause[1:]}."


@dataclass(frozen=True, kw_only=True)
class Term:
    """The plain words for one value of an enumerated field. One with a `remedy` is a warning."""

    label: str = ""
    advice: str = ""  # Whole sentences, for the wearer.
    problem: str = ""  # This and the next are clauses, for the log, the summary and the report.
    remedy: str = ""
    blames_contact: bool = False  # Whether the remedy is to mend the sensor's contact.


@dataclass(frozen=True, kw_only=True)
class Cause(Term):
    """Why a verdict or HRV is withheld. Its advice is its problem and its remedy."""

    osc_index: int  # Avatars are built on it, so it must never change. 0 stands for none.
    sensor_fine: bool = False  # The cause lies in the beats' timing: there is a signal, and a heart rate.
    false_beats: bool = False  # What passes for beats is not a heart's, or is wrongly timed.

    def __post_init__(self) -> None:
        object.__setattr__(self, "advice", f"{sentence(self.problem)} {sentence(self.remedy)}")


@dataclass(frozen=True, kw_only=True)
class StateTerm(Term):
    """A state's words and looks."""

    symbol: str  # So that no colour is needed to tell it.
    light_colour: str  # In the dashboard's two themes.
    dark_colour: str
    report_colour: str
    osc_index: int  # Avatars are built on it, so it must never change.


T = TypeVar("T", bound=Term, covariant=True)


@dataclass(frozen=True)
class Enumeration(Generic[T]):
    """A field of the `state` message that holds one of a few names.

    Home Assistant and OSC get the name, if `outputs` has them, and the dashboard gives its warnings.
    """

    name: str
    label: str
    terms: Mapping[str, T] = field(hash=False)
    _: KW_ONLY
    outputs: Output = EVERYWHERE
    icon: str | None = None
    null_name: str | None = None  # Home Assistant's name for a `null` that means "there is none", and not "unknown".

    def warning(self, value: str | None) -> str | None:
        """The problem and its remedy, if that value has one."""
        term = self.terms.get(value or "")
        return f"{term.problem}: {term.remedy}" if term and term.remedy else None


@dataclass(frozen=True)
class Indicator:
    """Something that is on or off: a binary sensor in Home Assistant, and a Bool in OSC."""

    name: str  # Of an entity and an OSC address, so it must never change.
    label: str
    icon: str
