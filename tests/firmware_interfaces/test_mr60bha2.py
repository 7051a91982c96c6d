import math
import struct

import pytest
from hypothesis import given
from hypothesis import strategies as st

from firmware_interfaces.mr60bha2 import MAX_PAYLOAD_BYTES, ReportDecoder, is_mr60bha1
from tests.emulators.mr60bha2 import tiny_frame
from tests.firmware_interfaces.splits import cuts, decode_in_pieces, seeded

# Frames that owners have captured from real modules, with their type and total phase.
CAPTURED = [
    ("01 3A 35 00 04 0A 16 E9 00 00 00 00 FF", 0x0A16, None),
    ("01 42 7E 00 0C 0A 13 D7 45 9E 72 40 4E AE 4F 3F 42 57 28 3E 85", 0x0A13, 3.7909),
    ("01 42 80 00 04 0A 15 27 00 00 98 42 25", 0x0A15, None),
    ("01 1E EF 00 08 0A 17 1A 94 72 FC 3C 01 D9 A6 3E 99", 0x0A17, None),
    ("01 1E F0 00 0C 0A 13 05 00 E4 5C BD BA 63 0F 3E 2E 1F BF BC 20", 0x0A13, -0.0539),
]
FLUSH = bytes(MAX_PAYLOAD_BYTES + 9)

reports = st.tuples(st.integers(0, 0xFFFF), st.integers(0, 0xFFFF), st.binary(max_size=40))
texts = st.text(st.characters(min_codepoint=10, max_codepoint=126), max_size=20).map(str.encode)


@pytest.mark.parametrize(("text", "frame_type", "phase"), CAPTURED)
def test_captured_frames(text, frame_type, phase):
    data = bytes.fromhex(text)
    (report,) = ReportDecoder().feed(data)
    assert report.type == frame_type
    assert report.total_phase == pytest.approx(phase, abs=1e-4)
    assert tiny_frame(*report) == data


@pytest.mark.parametrize("payload", [struct.pack("<3f", math.nan, 0, 0), bytes(8), b""])
def test_an_impossible_phase_is_none(payload):
    (report,) = ReportDecoder().feed(tiny_frame(1, 0x0A13, payload))
    assert report.total_phase is None


@pytest.mark.parametrize(
    ("text", "presence", "distance_m"),
    [
        ("01 3A 35 00 04 0A 16 E9 00 00 00 00 FF", None, 0),
        ("01 42 7F 00 08 0A 16 D7 01 00 00 00 AE 47 85 42 D0", None, 0.6664),
        ("01 1E EE 00 02 0F 09 0A 01 00 FE", True, None),
        (tiny_frame(1, 0x0A16, struct.pack("<If", 1, math.nan)).hex(), None, None),
        (tiny_frame(1, 0x0A16, b"\x01").hex(), None, None),
    ],
)
def test_presence_and_distance(text, presence, distance_m):
    (report,) = ReportDecoder().feed(bytes.fromhex(text))
    assert (report.presence, report.distance_m) == (presence, pytest.approx(distance_m))


def test_an_empty_payload_may_lack_its_checksum():
    data = tiny_frame(1, 0xFFFF, b"")[:-1] + tiny_frame(2, 0x0F09, b"\x01\x00")
    assert [report.id for report in ReportDecoder().feed(data)] == [1, 2]


def test_a_frame_cut_short_is_marked_and_the_next_survives():
    decoder = ReportDecoder()
    data = tiny_frame(1, 0x0A13, bytes(range(20, 32)))[:11] + tiny_frame(2, 0x0A13, bytes(12))
    assert decoder.feed(data) == [(1, 0x0A13, None), (2, 0x0A13, bytes(12))]


def test_the_older_module_is_told_apart():
    assert is_mr60bha1(bytes.fromhex("00 53 59 85 02 00 01 47 7B 54 43"))
    assert not is_mr60bha1(bytes.fromhex("53 59 85 02 00 01 47 7C 54 43"))
    assert not is_mr60bha1(b"SYSTEM SY")


@seeded
@given(st.lists(st.tuples(texts, reports), max_size=8), cuts)
def test_every_frame_is_found_among_text_in_any_split(parts, cuts):
    data = b"".join(text + tiny_frame(*report) for text, report in parts)
    assert decode_in_pieces(ReportDecoder(), data, cuts) == [report for _, report in parts]


@seeded
@given(st.lists(st.binary(max_size=30) | reports.map(lambda r: tiny_frame(*r)[:10])), cuts)
def test_any_noise_decodes_alike_in_any_split_and_is_outlived(pieces, cuts):
    noise = b"".join(pieces)
    decoder = ReportDecoder()
    assert decode_in_pieces(decoder, noise, cuts) == ReportDecoder().feed(noise)
    assert len(decoder.pending) < len(FLUSH)
    assert decoder.feed(tiny_frame(7, 0x0A13, bytes(12)) * 30)[-1] == (7, 0x0A13, bytes(12))
