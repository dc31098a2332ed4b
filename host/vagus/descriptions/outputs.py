"""The places that show a field."""

from enum import Flag, auto


class Output(Flag):
    """A set of the places that show a field."""

    SUMMARY = auto()  # The summary's table over the whole recording.
    PHASES = auto()  # The summary's table between marks.
    HOME_ASSISTANT = auto()
    OSC = auto()
    DASHBOARD = auto()
    REPORT_PLOT = auto()
    REPORT_TABLE = auto()


EVERYWHERE = ~Output(0)
