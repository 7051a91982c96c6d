import numpy as np
import pytest

from firmware_interfaces.sweep_stream import SweepDecoder
from tests.drivers.rigs.sweep_socket import SMALL
from tests.emulators.sweep_sender import description, message, sweep

VALUES = (np.arange(48) - 0.5j * np.arange(48)).reshape(SMALL.frame_shape)


def decode(data, piece=10_000):
    decoder, messages = SweepDecoder(), []
    for start in range(0, len(data), piece):
        if first := decoder.next_message(data[start : start + piece]):
            messages += [first, *iter(decoder.next_message, None)]
    return messages


@pytest.mark.parametrize("piece", [1, 7, 10_000])
def test_decodes_however_the_bytes_are_cut(piece):
    data = description(SMALL, maker="x") + sweep(7, VALUES) + sweep(8, -VALUES) + b"VS"
    found, first, second = decode(data, piece)
    assert (found.fs, found.freqs_hz, found.tx_m) == (20, SMALL.freqs_hz, SMALL.tx_m)
    assert (found.rx_m, found.wall_permittivity) == (SMALL.rx_m, 5.1)
    assert (first.number, second.number) == (7, 8)
    np.testing.assert_array_equal([first.values, second.values], [VALUES, -VALUES])


def test_decodes_the_bytes_in_the_manual():
    one = description(SMALL, freqs_hz=[2e9], tx_m=[[0, 0, 0]], rx_m=[[0, 0, 0]])
    data = bytes.fromhex("56535731 02000000 07000000 08000000 0000803f 000000c0 562687c3")
    found = decode(one + data)[1]
    assert (found.number, found.values.tolist()) == (7, [[[1 - 2j]]])


@pytest.mark.parametrize(
    ("data", "complaint"),
    [
        (b"HTTP/1.1 400", "starts with b'VSW1', not b'HTTP'"),
        (message(3, 0, b""), "kind 1 or 2, not 3"),
        (sweep(0, VALUES), "before the description"),
        (description(SMALL) + sweep(0, VALUES[1:]), "384 bytes, not 192"),
        (description(SMALL) + sweep(0, VALUES)[:-9] + sweep(1, VALUES), "CRC-32"),
        (message(1, 0, b"")[:12] + b"\xff" * 4, "at most 1048576 bytes"),
        (message(1, 0, b"\xff{"), "text is wrong"),
        (message(1, 0, b"[" * 5000), "text is wrong"),
        (message(1, 0, b"{}"), "fs is wrong: Field required"),
        (description(SMALL, fs=float("nan")), "fs is wrong"),
        (description(SMALL, freqs_hz=[]), "freqs_hz is wrong"),
        (description(SMALL, tx_m=[[0, 0]]), r"tx_m\.0\.2 is wrong"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_says_how_the_framing_was_broken(data, complaint):
    with pytest.raises(ValueError, match=complaint):
        decode(data)
