from contextlib import suppress

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from vagus.sources.ble.polar import control
from vagus.sources.ble.polar.control import CHANNELS, FACTOR, RANGE, RATE, RESOLUTION, START, Reply, Request, Stream
from vagus.sources.ble.polar.frames import DELTA, LAYOUTS, Frame, PpiSample

h = bytes.fromhex


@pytest.mark.parametrize(
    ("packet", "stamp_ns", "rows"),
    [
        ("00 0094357700000000 00 0280FF 028000", 2 * 10**9, [[-32766], [32770]]),
        ("01 0000000000000000 00 010203 040506 FFFF7F 000000", 0, [[197121, 394500, 8388607, 0]]),
        ("02 EA54A2428B455208 01 45FF E4FF B503", 599618164814402794, [[-187, -28, 949]]),
    ],
)
def test_published_plain_frames(packet, stamp_ns, rows):
    frame = Frame.decode(h(packet))
    assert (frame.stamp_ns, frame.samples().tolist()) == (stamp_ns, rows)


@pytest.mark.parametrize(
    ("start", "size", "count", "rows"),
    [
        ("D0FF6501E40F 081D FC07FF0C13F2", 8 + 87, 30, [[-48, 357, 4068], [-52, 364, 4067], [-40, 383, 4053]]),
        ("7107F06A9E8D 0A38 BE5CBEBA", 8 + 210, 57, [[1905, 27376, -29282], [2095, 27271, -29367]]),
    ],
)
def test_published_delta_frames(start, size, count, rows):
    samples = Frame(Stream.ACC, 0, DELTA, h(start).ljust(size, b"\0")).samples()
    assert (len(samples), samples[: len(rows)].tolist()) == (count, rows)


def test_a_real_ppg_frame_is_read_past_its_short_first_block():
    start = h("01 0E1E98BEEA36ED0A 80 3B5E06 066405 BAC305 940C00 0802 F97542CA376D703A 0A27 2948F080F5")
    samples = Frame.decode(start.ljust(34 + 195, b"\0")).samples()
    assert len(samples) == 42
    assert samples[:4].tolist() == [
        [417339, 353286, 377786, 3220],
        [417332, 353403, 377852, 3166],
        [417387, 353512, 377964, 3224],
        [417428, 353530, 377979, 3182],
    ]


def test_published_pulse():
    assert Frame(Stream.PPI, 0, 0, h("8080808080FF")).pulses() == [PpiSample(128, 32896, 32896, False, True)]


def test_published_exchanges():
    assert Request(START, Stream.ECG, {RATE: [130], RESOLUTION: [14]}).encode() == h("0200 00018200 01010E00")
    acc = {RANGE: [8], RATE: [200], RESOLUTION: [16]}
    assert Request(START, Stream.ACC, acc).encode() == h("0202 02010800 0001C800 01011000")
    ppg = {RATE: [55], RESOLUTION: [22], CHANNELS: [4]}
    assert Request(START, Stream.PPG, ppg).encode() == h("0201 00013700 01011600 040104")
    assert Request(START, Stream.PPI).encode() + Request(control.STOP, Stream.ECG).encode() == h("0203 0300")
    assert control.decode_features(h("0F6E00")) == {Stream.PPG, Stream.ACC, Stream.PPI}
    for packet, settings in [
        ("F0010100 00 00018700 01011600 040104", ppg | {RATE: [135]}),
        ("F0020100 00 05010000803F", {FACTOR: [1.0]}),
        ("F0020200 00 01", {}),
        ("F0020200 00 050140DA7F39", {FACTOR: [pytest.approx(0.000244)]}),
        ("F0030000", {}),
    ]:
        reply = Reply.decode(h(packet))
        assert (reply.status, reply.more, control.decode_settings(reply.parameters)) == (0, False, settings)


@pytest.mark.parametrize(("stream", "frame_type"), [(0, 1), (0, 3), (0, DELTA), (1, 4), (1, DELTA | 7), (5, 0), (3, 1)])
def test_other_frame_types_are_refused(stream, frame_type):
    frame = Frame(stream, 0, frame_type, bytes(36))
    for read in (frame.samples, frame.pulses):
        with pytest.raises(ValueError, match="does not implement"):
            read()


@given(st.sampled_from(list(LAYOUTS)), st.integers(0, 2**64 - 1), st.integers(1, 60), st.integers(0, 23), st.data())
def test_samples_survive_any_layout_and_blocks_and_a_cut_is_noticed(layout, stamp_ns, count, shift, data):
    channels, size = LAYOUTS[layout]
    limit = 1 << 8 * size - 1
    rows = np.random.default_rng(stamp_ns).integers(-limit, limit, (count, channels)) >> shift
    blocks = sorted(data.draw(st.lists(st.integers(0, count - 1), max_size=4)))
    packet = Frame.of_samples(layout[0], stamp_ns, layout[1], rows, blocks).encode()
    frame = Frame.decode(packet)
    assert (frame.stamp_ns, frame.samples().tolist()) == (stamp_ns, rows.tolist())
    with pytest.raises(ValueError, match=r"cut off|damaged"):
        Frame.decode(packet[:-1]).samples()


BYTES, WORDS = st.integers(0, 255), st.integers(0, 65535)


@given(st.lists(st.builds(PpiSample, BYTES, WORDS, WORDS, st.booleans(), st.none() | st.booleans()), min_size=1))
def test_pulses_survive(pulses):
    assert Frame.decode(Frame.of_pulses(pulses).encode()).pulses() == pulses


@given(
    st.dictionaries(st.sampled_from([RATE, RESOLUTION, RANGE, CHANNELS]), st.lists(BYTES, max_size=5)), st.booleans()
)
def test_requests_and_replies_survive(settings, more):
    request, reply = Request(START, 2, settings), Reply(1, 2, 0, control.encode_settings(settings), more)
    assert (Request.decode(request.encode()), Reply.decode(reply.encode())) == (request, reply)


@given(st.binary(max_size=60))
def test_any_bytes_are_read_or_refused(packet):
    assert control.decode_features(packet) <= set(Stream)
    assert len(control.decode_stopped(packet)) <= len(packet)
    assert len(control.encode_settings(control.decode_settings(packet))) <= len(packet)
    for decode in (Request.decode, Reply.decode, Frame.decode, lambda _: Frame(3, 0, 0, packet).pulses()):
        with suppress(ValueError):
            decode(packet)
    for (stream, frame_type), (channels, _) in LAYOUTS.items():
        with suppress(ValueError):
            assert Frame(stream, 0, frame_type, packet).samples().shape[1] == channels
