"""The names of places on the scalp."""

import re
from functools import lru_cache

TEN_TWENTY = tuple("Fp1 Fp2 F7 F3 Fz F4 F8 T7 C3 Cz C4 T8 P7 P3 Pz P4 P8 O1 O2".split())  # noqa: SIM905
REGIONS = {
    "front": ("Fp", "AF", "F"),
    "middle": ("FC", "FT", "C", "T", "CP", "TP"),
    "back": ("P", "PO", "O", "I"),
}
_ROWS = {"Fp": 2, "AF": 10, "F": 10, "FC": 6, "C": 6, "CP": 6, "P": 10, "PO": 10, "O": 2, "I": 2}
_NAMES = [f"{row}{place}" for row, last in _ROWS.items() for place in ("z", *range(1, last + 1))]
_NAMES += [f"{row}{place}" for row in ("FT", "T", "TP") for place in range(7, 11)]
_SPELLINGS = {name.lower(): name for name in _NAMES} | {"t3": "T7", "t4": "T8", "t5": "P7", "t6": "P8"}


def electrode(label: str) -> str | None:
    """The 10-10 name in a label such as `T3`, `EEG FP1-REF` or `Cz..`. Of a pair such as `Fpz-Cz`, the first."""
    words = re.findall(r"[a-z0-9]+", label.lower().replace("eeg", " "))
    return _SPELLINGS.get(words[0]) if words else None


@lru_cache(maxsize=256)
def region(name: str) -> str | None:
    """`None` for a name that is no electrode's."""
    row = (electrode(name) or "").rstrip("z0123456789")
    return next((each for each, rows in REGIONS.items() if row in rows), None)
