"""Tells the log, once, that a person has no movement signal."""

import logging
from collections.abc import Iterable

from vagus.descriptions import NO_MOVEMENT_SIGNAL, lacks_movement_signal
from vagus.messages import Message, State

NOTICE_AFTER_S = 90  # A step count may come only once a minute.
log = logging.getLogger(__name__)


class MovementNotice:
    """The count of one person's seconds in a row with a heart rate and no movement signal."""

    def __init__(self, person: str) -> None:
        self._person = person
        self._lacking_s = 0

    def watch(self, messages: Iterable[Message]) -> None:
        for message in messages:
            if self._lacking_s < NOTICE_AFTER_S and isinstance(message, State):
                self._lacking_s = self._lacking_s + 1 if lacks_movement_signal(message) else 0
                if self._lacking_s == NOTICE_AFTER_S:
                    log.info("%s: %s", self._person, NO_MOVEMENT_SIGNAL)
