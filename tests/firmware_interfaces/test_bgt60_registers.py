import pytest
from hypothesis import given, reject
from hypothesis import strategies as st

from firmware_interfaces.bgt60 import spi
from firmware_interfaces.bgt60.chirp import Pause, Ramp, Sequence
from firmware_interfaces.bgt60.registers import GAINS_DB, Analog, register_list
from tests.emulators.bgt60_spi import NEEDED, Chip
from tests.firmware_interfaces.splits import seeded

RAMP = Ramp.nearest(58e9, 63.5e9, 1e6, 128)
SEQUENCE = Sequence.nearest(RAMP, 1, 250e-6, 1 / 80)
ANALOG = Analog()


def analog_of(*values):
    return Analog(**dict(zip(Analog.model_fields, values, strict=True)))


def test_the_default_chirp_worked_through():
    registers = register_list(SEQUENCE, ANALOG, 4096)
    assert list(registers) == sorted(NEEDED)
    assert len(registers) == 38
    # 5.5 GHz is 9,011,200 steps, to be climbed in 80 × 128 + 249 cycles.
    assert registers[0x31] == 859
    assert registers[0x30] == 2**24 - 5_636_096 - 150 * 859
    assert registers[0x32] == 1330
    assert registers[0x01] == 80 << 14 | 0x210
    assert registers[0x06] == 0x1027FF
    assert registers[0x07] == 0x010F00
    assert SEQUENCE.frame_cycles == 1_000_135


@pytest.mark.parametrize(
    ("analog", "words"),
    [
        (ANALOG, (0x13FC51, 0x7FF41F, 0x702D6B)),
        (analog_of((1,), 0, 30, 20_000), (0x103C51, 0x1FF400, 0)),
        (analog_of((2,), 7, 60, 45_000), (0x10C851, 0x2FF407, 25 * 0x421)),
        (analog_of((3,), 31, 33, 70_000), (0x130C51, 0x4FF41F, 0x700000 + 14 * 0x421)),
    ],
)
def test_receivers_power_gain_and_filter(analog, words):
    registers = register_list(SEQUENCE, analog, 2)
    assert (registers[0x10], registers[0x11], registers[0x12]) == words


def test_no_gain_has_two_splits():
    assert len(GAINS_DB) == 14


@pytest.mark.parametrize(
    ("wanted", "pause", "cycles"),
    [
        (6, Pause(0, 0, 0), 1),
        (563, Pause(70, 0, 0), 563),
        (3604, Pause(225, 1, 0), 3604),
        (4167, Pause(0, 0, 1), 4168),
        (84_050 + 79_883, Pause(39, 8, 2), 163_933),
    ],
)
def test_pauses(wanted, pause, cycles):
    assert Pause.nearest(wanted) == pause
    assert pause.cycles == cycles


@seeded
@given(st.floats(0, 1e8))
def test_a_pause_is_as_near_as_eight_bits_allow(cycles):
    pause = Pause.nearest(cycles)
    assert 0 <= pause.count <= 255
    assert abs(pause.cycles - cycles) <= 6 + 0.004 * cycles


@seeded
@given(
    start_hz=st.floats(58e9, 62e9),
    span_hz=st.floats(4e8, 1.5e9),
    adc_rate_hz=st.floats(2e5, 4e6),
    samples=st.integers(8, 256),
    chirps=st.integers(1, 16),
    rate_hz=st.floats(6, 100),
)
def test_the_chip_does_what_we_say_it_will(
    start_hz, span_hz, adc_rate_hz, samples, chirps, rate_hz
):
    ramp = Ramp.nearest(start_hz, start_hz + span_hz, adc_rate_hz, samples)
    try:
        sequence = Sequence.nearest(ramp, chirps, 1.5e-3, 1 / rate_hz)
    except ValueError:
        reject()
    registers = register_list(sequence, ANALOG, 2048)
    chip = Chip()
    for address, value in [*registers.items(), (0, registers[0] | 1)]:
        chip.transfer(spi.write_command(address, value), 1e6)
    radar = chip.room.radar
    assert radar.frame_shape == (3, chirps, samples)
    assert radar.rate_hz == sequence.frame_rate_hz == pytest.approx(rate_hz, rel=0.004)
    assert radar.start_hz == pytest.approx(ramp.sampled_start_hz, abs=610)
    assert radar.end_hz == pytest.approx(ramp.sampled_end_hz, abs=610)


@pytest.mark.parametrize(
    ("make", "arguments", "message"),
    [
        (Ramp.nearest, (57e9, 60e9, 1e6, 64), "between 58e9 and 63.5e9"),
        (Ramp.nearest, (62e9, 60e9, 1e6, 64), "rising"),
        (Ramp.nearest, (60e9, 62e9, 0, 64), "78.2e3 to 4e6"),
        (Ramp.nearest, (60e9, 62e9, 5e6, 64), "78.2e3 to 4e6"),
        (Ramp.nearest, (60e9, 62e9, 4e6, 4096), "1 to 4095 samples"),
        (Ramp.nearest, (60e9, 62e9, 1e6, 2048), "1.63 ms at most"),
        (Ramp.nearest, (60e9, 60.001e9, 1e6, 128), "too narrow"),
        (Sequence.nearest, (RAMP, 0, 1e-3, 1), "1 to 4096 chirps"),
        (Sequence.nearest, (RAMP, 1, 130e-6, 1), "a chirp takes 0.1357 ms"),
        (Sequence.nearest, (RAMP, 64, 1e-3, 0.05), "a frame takes 63"),
        (analog_of, ((), 31, 28, 80_000), "receivers"),
        (analog_of, ((3, 1), 31, 28, 80_000), "in that order"),
        (analog_of, ((1, 4), 31, 28, 80_000), "receivers"),
        (analog_of, ((1,), 32, 28, 80_000), "0 to 31"),
        (analog_of, ((1,), 31, 29, 80_000), "18, 23, 28, 30"),
        (analog_of, ((1,), 31, 28, 50_000), "20000, 45000"),
        (register_list, (SEQUENCE, ANALOG, 383), "even"),
    ],
)
def test_what_the_chip_cannot_do_is_refused(make, arguments, message):
    with pytest.raises(ValueError, match=message):
        make(*arguments)


def test_spi_words():
    assert spi.write_command(0x06, 0x010000).hex() == "0d010000"
    assert spi.read_command(0x5F).hex() == "be000000"
    assert spi.burst_command(4).hex() == "ffc00000" + "00" * 6
    assert spi.register_value(bytes.fromhex("f4000303")) == 0x303


def test_only_the_error_flags_are_faults():
    assert [bit for bit in range(8) if spi.burst_fault(bytes([1 << bit]))] == [0, 1, 3]
    assert [bit for bit in range(24) if spi.fifo_fault(1 << bit)] == [17, 18, 19, 23]
