import shutil
import subprocess
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

from firmware_interfaces.adc_frames import AdcFrameDecoder
from tests.emulators.serial_adc import binary_frame, crc16
from tests.firmware_interfaces.splits import cuts, decode_in_pieces, seeded

DOCS = Path(__file__).parents[2] / "docs"
LONGEST_FRAME_BYTES = 8 + 2 * 2 * 64 + 2
# A board whose clock is about to wrap, and whose third write blocks for 52 ms.
ARDUINO = """
#include <cstdint>
#include <cstdio>
enum { A0, A1 };
uint32_t now_us = 0xFFFF0000, writes = 0;
uint32_t micros() { return now_us += 4; }
int analogRead(int pin) { return (uint32_t)(now_us - 0xFFFF0000) / 5000 + 1000 * pin; }
struct {
  void begin(long) {}
  void write(const uint8_t *data, int size) {
    fwrite(data, 1, size, stdout);
    if (++writes == 3) now_us += 52000;
  }
} Serial;
#include "radar_adc.ino"
int main() { setup(); for (int i = 0; i < 6; i++) loop(); }
"""

codes = st.sampled_from([0, 0x5AA5, 0xFFFF]) | st.integers(0, 0xFFFF)
frames = st.tuples(
    st.integers(0, 2**32 - 1),
    st.lists(st.tuples(codes), min_size=1, max_size=64)
    | st.lists(st.tuples(codes, codes), min_size=1, max_size=64),
)
noise = st.binary(max_size=30) | st.sampled_from([b"\xa5", b"\xa5\x5a\x02\x40"])


def unpacked(decoded):
    return [(n, list(map(tuple, samples.tolist()))) for n, samples in decoded]


def test_the_example_in_the_manual():
    assert crc16(b"123456789") == 0x29B1
    data = binary_frame(1000, [(2048, 1000)])
    assert data.hex(" ").upper() in (DOCS / "hardware/serial_adc.md").read_text()
    assert unpacked(AdcFrameDecoder().feed(data)) == [(1000, [(2048, 1000)])]


@pytest.mark.skipif(not shutil.which("g++"), reason="needs a C++ compiler")
def test_the_sketch_in_the_manual_numbers_its_samples_by_the_clock(tmp_path):
    (tmp_path / "board.cpp").write_text(ARDUINO)
    command = ["g++", "-Wall", "-Werror", "-I", DOCS.parent / "firmware/radar_adc", "board.cpp"]
    subprocess.run(command, cwd=tmp_path, check=True)
    decoded = AdcFrameDecoder().feed(subprocess.check_output([tmp_path / "a.out"]))
    assert [frame.counter for frame in decoded] == [0, 4, 8, 21, 25, 29]
    for counter, samples in unpacked(decoded):
        assert samples == [(n, n + 1000) for n in range(counter, counter + 4)]


@seeded
@given(st.lists(st.tuples(noise, frames), max_size=5), cuts)
def test_every_frame_is_found_among_noise_in_any_split(parts, cuts):
    data = b"".join(junk + binary_frame(*frame) for junk, frame in parts)
    decoder = AdcFrameDecoder()
    decoded = decode_in_pieces(decoder, data + bytes(LONGEST_FRAME_BYTES), cuts)
    assert unpacked(decoded) == [frame for _, frame in parts]


@seeded
@given(frames, st.integers(0, 10_000))
def test_a_flipped_bit_costs_that_frame_alone(frame, bit):
    good = binary_frame(*frame)
    bad = bytearray(good)
    bad[bit // 8 % len(bad)] ^= 1 << bit % 8
    decoded = AdcFrameDecoder().feed(bytes(bad) + good + bytes(LONGEST_FRAME_BYTES))
    assert unpacked(decoded) == [frame]


@seeded
@given(st.lists(noise, max_size=200))
def test_the_buffer_is_bounded(pieces):
    decoder = AdcFrameDecoder()
    for piece in pieces:
        decoder.feed(piece * 20)
        assert len(decoder.pending) < LONGEST_FRAME_BYTES
