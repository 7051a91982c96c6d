"""The decoders of the A121 and of the AI kit's version 2, neither of which has a checksum."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from firmware_interfaces import a121
from firmware_interfaces.bgt60 import tensor_stream
from tests.emulators.a121 import message
from tests.emulators.bgt60_tensor_stream import response
from tests.firmware_interfaces.splits import cuts, decode_in_pieces, seeded

SIZE = 140
WIRES = {
    "a121": (a121.MessageDecoder, lambda _, payload: message(payload)),
    "kit": (
        lambda: tensor_stream.ChunkDecoder(0, 0, SIZE),
        lambda number, payload: response(data={"count": 1, "number": number, "payload": payload}),
    ),
}
LOOKALIKES = [b'{"', b"\n", b"{}\n", b'{"status":', b"\x22", b"\x04\x22\x02", b"\x02\x1a\x00"]
noise = st.lists(st.sampled_from(LOOKALIKES) | st.binary(max_size=20), max_size=12).map(b"".join)
PAYLOADS = [bytes([number + 65]) * SIZE for number in range(5)]
each_wire = pytest.mark.parametrize(("decoder", "encode"), WIRES.values(), ids=WIRES)


def payloads_of(decoder, wire, cuts=()):
    return [event.payload for event in decode_in_pieces(decoder(), wire, cuts)]


@each_wire
@seeded
@given(contents=st.lists(noise, max_size=4), cuts=cuts)
def test_frames_come_whole_whatever_they_hold(decoder, encode, contents, cuts):
    payloads = [content[:SIZE].ljust(SIZE) for content in contents]
    wire = b"".join(encode(*item) for item in enumerate([*payloads, PAYLOADS[0]]))
    assert payloads_of(decoder, wire, cuts) == payloads


@each_wire
@seeded
@given(garbage=noise, cuts=cuts)
def test_frames_resume_after_garbage(decoder, encode, garbage, cuts):
    wire = garbage + b"".join(encode(*item) for item in enumerate(PAYLOADS))
    assert payloads_of(decoder, wire, cuts)[-3:] == PAYLOADS[1:-1]


@each_wire
def test_a_frame_that_lost_bytes_is_dropped(decoder, encode):
    for lost in range(1, SIZE):
        parts = [encode(*item) for item in enumerate(PAYLOADS)]
        parts[1] = parts[1][:-lost]
        assert payloads_of(decoder, b"".join(parts)) == [PAYLOADS[0], *PAYLOADS[2:-1]]


@pytest.mark.parametrize("decoder", [a121.MessageDecoder, tensor_stream.MessageDecoder])
def test_endless_noise_takes_bounded_memory(decoder):
    decoder = decoder()
    decoder.feed(b'{"a":' + b"[" * 50_000 + np.random.default_rng(0).bytes(200_000))
    assert len(decoder.pending) < 20_000


def test_a_profile_is_the_mean_of_its_sweeps():
    payload = np.array([[1, 2, -32768, 7], [3, -6, -32768, 8]], "<i2").tobytes()
    assert a121.profile_of(payload, sweeps=2).tolist() == [2 - 2j, -32768 + 7.5j]
