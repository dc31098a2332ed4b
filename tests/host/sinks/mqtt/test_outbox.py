import pytest
from hypothesis import given
from hypothesis import strategies as st

from vagus.sinks.mqtt.outbox import Envelope, MemoryOutbox
from vagus.sinks.mqtt.spooling_outbox import SpoolingOutbox


def numbered(number):
    return Envelope("state", b"%d" % number)


def test_full_outbox_drops_the_oldest_but_not_what_is_retained():
    outbox, online = MemoryOutbox(2), Envelope("availability", b"online", retain=True)
    for envelope in [online, *map(numbered, range(5))]:
        outbox.put(envelope)
    assert list(iter(outbox.take, None)) == [online, numbered(3), numbered(4)]
    assert outbox.dropped == 3


def test_new_connection_gets_the_present_and_then_the_unacknowledged():
    outbox = MemoryOutbox(10)
    offline, online = (Envelope("availability", word, retain=True) for word in (b"offline", b"online"))
    for envelope in [numbered(0), numbered(1), offline, numbered(2), online]:
        outbox.put(envelope)
    outbox.acknowledge(outbox.take())
    outbox.take()
    outbox.rewind()
    assert list(iter(outbox.take, None)) == [online, numbered(1), numbered(2)]


@pytest.mark.parametrize("kind", [MemoryOutbox, SpoolingOutbox])
@given(st.lists(st.sampled_from(["put", "put", "take", "acknowledge", "rewind"]), min_size=30, max_size=200))
def test_each_message_is_delivered_in_order_or_held_or_counted_as_dropped(kind, steps):
    outbox, count, in_flight, delivered = kind(5), 0, [], []
    for step in steps:
        if step == "put":
            outbox.put(numbered(count))
            count += 1
        elif step == "take" and len(in_flight) < 3 and (envelope := outbox.take()):
            in_flight.append(envelope)
        elif step == "acknowledge" and in_flight:
            delivered.append(int(in_flight[0].payload))
            outbox.acknowledge(in_flight.pop(0))
        elif step == "rewind":
            outbox.rewind()
            in_flight.clear()
        assert len(delivered) + outbox.undelivered() + outbox.dropped == count
        assert len(outbox) <= 5 + 3
    assert delivered == sorted(set(delivered))
