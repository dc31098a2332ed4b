"""A subscriber that checks each message and keeps none, so that its own memory is flat."""

import json
from collections import Counter

from support.mosquitto import Subscriber

MAX_GAP_S = 10  # Between states: a failed analysis is away for a few seconds.


class Witness(Subscriber):
    def __init__(self, port):
        super().__init__(port, session="witness")
        self.next_seq, self.problems, self.t = Counter(), Counter(), Counter()
        self.states = Counter()

    def _collect(self, _client, _data, message):
        fields = json.loads(message.payload) if message.payload.startswith(b"{") else {}
        kind = message.topic.rpartition("/")[2]
        if "seq" not in fields or fields["seq"] < self.next_seq[kind]:  # Delivery is at least once.
            return
        if fields["seq"] > self.next_seq[kind]:
            self.problems[f"a {kind} message is missing"] += 1
        t = self.t[kind] if fields.get("imputed") else fields.get("t", 0)  # A gap is filled after the fact.
        if t < self.t[kind]:
            self.problems[f"t went back in a {kind} message"] += 1
        if kind == "state":
            self.states[fields["state"]] += 1
            if t - self.t[kind] > MAX_GAP_S:
                self.problems["states paused"] += 1
        self.next_seq[kind], self.t[kind] = fields["seq"] + 1, t
