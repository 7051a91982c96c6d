import pytest
from hypothesis import given
from hypothesis import strategies as st

from firmware_interfaces.adc_lines import MAX_LINE_BYTES, LineDecoder
from tests.firmware_interfaces.splits import cuts, decode_in_pieces, seeded

streams = st.lists(
    st.sampled_from([b"12,34", b"\r", b"\n", b"I:1 Q:2", b" " * 200, b"9" * 200])
    | st.binary(max_size=20)
).map(b"".join)


@pytest.mark.parametrize(
    ("line", "labels", "values"),
    [
        (b"512\r\n", (), (512,)),
        (b"512,498\n", (), (512, 498)),
        (b" 512, 498,\r", (), (512, 498)),
        (b"0.51\t-4.9e-1\r\n", (), (0.51, -0.49)),
        (b"1040;512;498\n", (), (1040, 512, 498)),
        (b"I:123 Q:456\r\n", (b"I", b"Q"), (123, 456)),
        (b"t=7,A0 = 1.5,A1= 2\n", (b"t", b"A0", b"A1"), (7, 1.5, 2)),
        (b"radar sketch v1.2, 12 bits\n", (), ()),
        (b"# 100 Hz\n", (), ()),
        (b"-----\n", (), ()),
    ],
)
def test_usual_lines(line, labels, values):
    assert LineDecoder().feed(line) == [(labels, values)]


@pytest.mark.parametrize(
    "line", [b"5\xff2", b"51x,498", b"1.2.3", b"nan,nan", b"ovf", b"1e999", b"1_0", b"7" * 300]
)
def test_damaged_lines(line):
    assert LineDecoder().feed(line + b"\n") == [None]


@seeded
@given(streams, cuts)
def test_any_split_gives_the_same_lines(data, cuts):
    assert decode_in_pieces(LineDecoder(), data, cuts) == LineDecoder().feed(data)


@seeded
@given(streams)
def test_the_line_after_any_noise_is_read(noise):
    decoder = LineDecoder()
    decoder.feed(noise * 10)
    assert len(decoder._partial) <= MAX_LINE_BYTES + 1
    assert decoder.feed(b"\n1,2\n")[-1] == ((), (1, 2))
