import json
import random
from contextlib import suppress
from itertools import islice, pairwise

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from firmware_interfaces.bgt60.samples import packed_size, self_test_errors, to_frames, unpack
from firmware_interfaces.bgt60.stream import (
    MAX_CONFIG_BYTES,
    ConfigDecoder,
    Offer,
    Packet,
    PacketDecoder,
    Refusal,
)
from firmware_interfaces.framing import Cutter
from tests.emulators.bgt60_spi import pack, pattern_words
from tests.emulators.bgt60_stream import RADAR, announcement
from tests.firmware_interfaces.splits import seeded

seeds = st.integers(0, 2**32)
PAYLOAD_BYTES = 16
LOOKALIKES = [b"B4", b"B", b"\r\n", b"\r\nB4", b"OK\r\n", b"ERROR:", b"ERROR:no\r\n", b"x" * 90]
noise = st.lists(st.sampled_from(LOOKALIKES) | st.binary(max_size=20), max_size=30).map(b"".join)


def pieces(data, seed):
    rng = random.Random(seed)
    cuts = sorted(rng.choices(range(len(data) + 1), k=rng.randint(0, len(data))))
    return [data[start:end] for start, end in pairwise([0, *cuts, len(data)])]


def packet(payload):
    return b"B4" + payload + b"\r\n"


def decode_packets(chunks):
    decoder = PacketDecoder(4, PAYLOAD_BYTES)
    events = []
    for chunk in chunks:
        events += decoder.feed(chunk)
        assert len(decoder.pending) <= 200
    return events


def test_two_samples_in_three_bytes():
    assert unpack(bytes.fromhex("abcdef000fff")).tolist() == [0xABC, 0xDEF, 0, 0xFFF]


@seeded
@given(st.integers(1, 3), st.integers(1, 3), st.sampled_from([2, 6, 16]), seeds)
def test_fifo_bytes_become_frames_however_they_are_split(receivers, chirps, samples, seed):
    frames = np.random.default_rng(seed).integers(0, 4096, (4, receivers, chirps, samples))
    codes = [
        frame[receiver, chirp, sample]
        for frame in frames
        for chirp in range(chirps)
        for sample in range(samples)
        for receiver in range(receivers)
    ]
    cutter, shape = Cutter(packed_size(frames[0].size)), frames.shape[1:]
    wholes = map(cutter.feed, pieces(pack(codes) + b"\x01", seed))
    decoded = [to_frames(unpack(whole), shape) for whole in wholes]
    assert np.array_equal(np.concatenate(decoded), frames)


@seeded
@given(st.integers(0, 199), st.integers(0, 11))
def test_the_self_test_finds_any_flipped_bit(index, bit):
    words = np.array(list(islice(pattern_words(), 200)), np.uint16)
    assert words[:6].tolist() == [1, 2048, 1024, 512, 256, 2176]
    assert self_test_errors(words) == 0
    words[index] ^= 1 << bit
    assert self_test_errors(words) > 0


@pytest.mark.parametrize("level", [0, 4095])
def test_a_dead_line_fails_the_self_test(level):
    assert self_test_errors(np.full(10, level, np.uint16)) == 9


@seeded
@given(st.lists(noise.map(lambda data: data[:PAYLOAD_BYTES].ljust(PAYLOAD_BYTES))), seeds)
def test_packets_are_delimited_by_length_whatever_they_hold(payloads, seed):
    wire = b"OK\r\n" + b"".join(map(packet, payloads))
    assert decode_packets(pieces(wire, seed)) == [Packet(*item) for item in enumerate(payloads, 1)]


@seeded
@given(st.lists(noise | st.just(packet(bytes(PAYLOAD_BYTES))), max_size=8).map(b"".join), seeds)
def test_any_split_of_any_bytes_gives_the_same_events(wire, seed):
    whole = decode_packets([wire])
    assert decode_packets(pieces(wire, seed)) == whole
    assert decode_packets(bytes([byte]) for byte in wire) == whole


@seeded
@given(noise, st.integers(0, PAYLOAD_BYTES + 3))
def test_packets_resume_after_corruption(garbage, kept):
    payloads = [bytes([number]) * PAYLOAD_BYTES for number in range(5)]
    wire = packet(b"x" * PAYLOAD_BYTES)[:kept] + garbage + b"".join(map(packet, payloads))
    assert [event.payload for event in decode_packets([wire])[-4:]] == payloads[1:]


@pytest.mark.parametrize("lost", range(1, PAYLOAD_BYTES + 1))
def test_a_packet_that_lost_bytes_is_dropped_and_counted(lost):
    whole = packet(bytes(PAYLOAD_BYTES))
    events = decode_packets([whole + packet(b"x" * (PAYLOAD_BYTES - lost)) + whole + whole])
    assert [event.number for event in events] == [1, 3, 4]
    assert {event.payload for event in events} == {bytes(PAYLOAD_BYTES)}


def test_a_refusal_is_passed_on():
    assert decode_packets([b"ERROR:Invalid rate\r\n"]) == [Refusal("Invalid rate")]


@seeded
@given(noise, seeds)
def test_the_announcement_is_found_behind_an_old_stream(remains, seed):
    reply = json.dumps(announcement(device_name='}{"'), indent=2).replace("\n", "\r\n")
    decoder = ConfigDecoder()
    found = map(decoder.feed, pieces(remains + b'{"' + reply.encode() + b"\r\n", seed))
    offer = Offer.from_config(next(filter(None, found)))
    assert (offer.dtype, offer.shape, offer.heartbeat_timeout_s) == ("<i2", (2048,), 5)
    assert offer.starts == {16: b"subscribe,4,16\r\n"}


def test_an_endless_announcement_takes_bounded_memory():
    decoder = ConfigDecoder()
    assert decoder.feed(b'{"protocol_version":' + b"[" * 100_000) is None
    assert len(decoder.pending) <= MAX_CONFIG_BYTES


json_values = st.recursive(
    st.none() | st.integers() | st.floats() | st.text(max_size=3), st.lists, max_leaves=3
)


@pytest.mark.slow
@seeded
@given(st.sampled_from([*RADAR, *announcement()]), json_values)
def test_an_odd_announcement_is_usable_or_plainly_refused(key, value):
    config = announcement(sensors=[RADAR | {key: value}]) | {key: value}
    offer = None
    with suppress(ValueError):
        offer = Offer.from_config(config)
    if offer:
        assert 0 < offer.decode.__self__.packet_bytes <= 4 + (8 << 20)
        assert all(command.startswith(b"subscribe,") for command in offer.starts.values())
