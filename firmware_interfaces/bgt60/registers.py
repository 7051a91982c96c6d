"""The register list that makes the chip run a sequence."""

from enum import IntEnum
from typing import Self

from pydantic import BaseModel, model_validator

from firmware_interfaces.bgt60.chirp import Pause, Sequence


class Register(IntEnum):
    MAIN = 0x00
    ADC0 = 0x01
    CHIP_ID = 0x02
    SFCTL = 0x06
    SADC_CTRL = 0x07
    CS1_U_0 = 0x10
    CS1_U_1 = 0x11
    CS1_U_2 = 0x12
    CCR1 = 0x2D
    CCR2 = 0x2E
    PLL1_0 = 0x30
    PLL1_1 = 0x31
    PLL1_2 = 0x32
    PLL1_3 = 0x33
    PLL1_7 = 0x37
    FSTAT = 0x5F
    FIFO = 0x60


CHIP_ID = 0x000303
FIFO_SAMPLES = 16384

MAIN_START = 1 << 0
MAIN_SOFTWARE_RESET = 1 << 1
MAIN_STOP = 1 << 2
SFCTL_HIGH_SPEED = 1 << 16
SFCTL_SELF_TEST = 1 << 17

# As Infineon's SDK names them. The data sheet has the second at 40 kHz, within 32 to 48.
HIGHPASS_HZ = (20_000, 45_000, 70_000, 80_000)
LOWPASS_HZ = 500_000
MAX_TX_POWER = 31
# Each total gain that the chip makes exactly, with its first stage and the 5 dB steps after it.
GAINS_DB = {first + 5 * steps: (first, steps) for first in (18, 30) for steps in range(7)}

_FIXED = {
    Register.MAIN: 0x1E8270,
    0x04: 0xE967FD,  # PACR1
    0x05: 0x0805B4,  # PACR2
    0x0B: 0x000BE0,  # CSCI
    0x0F: 0x000B60,  # CSCDS
    0x16: 0x000490,  # CS1
    0x2C: 0x11BE0E,  # CCR0
    0x2F: 0x787E1E,  # CCR3
    **dict.fromkeys((0x08, 0x09, 0x0A, 0x0C, 0x0D, 0x0E), 0),  # idle and sleep settings
    **dict.fromkeys((0x1D, 0x24, 0x2B), 0x000480),  # CS2 to CS4
    **dict.fromkeys((0x34, 0x35, 0x36), 0),  # PLL1_4 to PLL1_6
    **dict.fromkeys((0x3F, 0x47, 0x4F), 0x000100),  # PLL2_7 to PLL4_7
    **dict.fromkeys((0x56, 0x5B), 0),  # RFT1, SDFT0
}
_RECEIVER_BITS = {1: 0x003400, 2: 0x00C000, 3: 0x030400}
# By the fewest cycles of sampling that each setting needs.
_SADC_BITS = {
    5760: 0xF00,
    3712: 0x700,
    720: 0xD00,
    464: 0x500,
    360: 0xB00,
    232: 0x300,
    180: 0x900,
    0: 0x100,
}


class Analog(BaseModel, frozen=True):
    """The transmitter and the receivers. What the chip cannot do raises `ValueError`."""

    receivers: tuple[int, ...] = (1, 2, 3)
    tx_power: int = MAX_TX_POWER
    gain_db: int = 28
    highpass_hz: int = 80_000

    @model_validator(mode="after")
    def _suits_the_chip(self) -> Self:
        found = list(self.receivers)
        if not found or found != sorted(set(found) & set(_RECEIVER_BITS)):
            raise ValueError(f"receivers is {found}; expected some of 1, 2 and 3, in that order")
        if not 0 <= self.tx_power <= MAX_TX_POWER:
            raise ValueError(f"tx_power is {self.tx_power}; expected 0 to {MAX_TX_POWER}")
        if self.gain_db not in GAINS_DB:
            raise ValueError(f"gain_db is {self.gain_db}; expected one of {sorted(GAINS_DB)}")
        if self.highpass_hz not in HIGHPASS_HZ:
            raise ValueError(
                f"highpass_hz is {self.highpass_hz}; expected one of {list(HIGHPASS_HZ)}"
            )
        return self

    @property
    def receiver_mask(self) -> int:
        return sum(1 << (receiver - 1) for receiver in self.receivers)


def register_list(sequence: Sequence, analog: Analog, threshold_samples: int) -> dict[int, int]:
    """Values by rising address. The FIFO's flag goes up when it holds `threshold_samples`."""
    if threshold_samples % 2 or not 2 <= threshold_samples <= FIFO_SAMPLES:
        raise ValueError(
            f"the FIFO threshold is {threshold_samples}; expected an even 2 to {FIFO_SAMPLES}"
        )
    ramp = sequence.ramp
    enabled = 0x100851
    for receiver in analog.receivers:
        enabled |= _RECEIVER_BITS[receiver]
    first_stage_db, steps = GAINS_DB[analog.gain_db]
    channel = steps << 2 | HIGHPASS_HZ.index(analog.highpass_hz)
    low_gain = 0x700000 if first_stage_db == 18 else 0
    sadc = next(bits for cycles, bits in _SADC_BITS.items() if ramp.sampling_cycles >= cycles)
    computed = {
        Register.ADC0: ramp.divider << 14 | (0x210 if ramp.divider >= 28 else 0x010),
        Register.SFCTL: 0x102000 | (threshold_samples // 2 - 1),
        Register.SADC_CTRL: 0x010000 | sadc,
        Register.CS1_U_0: enabled,
        Register.CS1_U_1: analog.receiver_mask << 20 | 0x0FF400 | analog.tx_power,
        Register.CS1_U_2: low_gain | channel << 10 | channel << 5 | channel,
        Register.CCR1: _pause_bits(sequence.frame_pause) | 0x00A,
        Register.CCR2: (sequence.chirps - 1) << 12,
        Register.PLL1_0: ramp.first_step & 0xFFFFFF,
        Register.PLL1_1: ramp.steps_per_cycle,
        Register.PLL1_2: ramp.length_units,
        Register.PLL1_3: ramp.samples,
        Register.PLL1_7: _pause_bits(sequence.chirp_pause) | 0x110,
    }
    return dict(sorted([*_FIXED.items(), *computed.items()]))


def _pause_bits(pause: Pause) -> int:
    return pause.shift << 19 | pause.count << 11 | pause.power_mode << 9
