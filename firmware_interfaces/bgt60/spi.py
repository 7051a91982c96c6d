"""The chip's SPI commands and status flags. Each reply begins with the status byte GSR0."""

from firmware_interfaces.bgt60.registers import Register
from firmware_interfaces.bgt60.samples import packed_size

WORD_BYTES = 4
MAX_CLOCK_HZ = 50_000_000
HIGH_SPEED_ABOVE_HZ = 20_000_000
FSTAT_THRESHOLD_REACHED = 1 << 21

_BURST_HEADER = (0xFF << 24 | Register.FIFO << 17).to_bytes(WORD_BYTES)
# Infineon's C header has GSR0's four bits reversed. This order is that of drivers in use.
_GSR0_FAULTS = {
    1 << 0: "a wrong number of SPI clocks",
    1 << 1: "an SPI burst error",
    1 << 3: "a FIFO overflow or underflow",
}
_FSTAT_FAULTS = {
    1 << 17: "a wrong number of SPI clocks",
    1 << 18: "an SPI burst error",
    1 << 19: "a FIFO underflow",
    1 << 23: "a FIFO overflow",
}


def write_command(address: int, value: int) -> bytes:
    return (address << 25 | 1 << 24 | value).to_bytes(WORD_BYTES)


def read_command(address: int) -> bytes:
    return (address << 25).to_bytes(WORD_BYTES)


def register_value(reply: bytes) -> int:
    return int.from_bytes(reply[1:WORD_BYTES])


def burst_command(samples: int) -> bytes:
    return _BURST_HEADER + bytes(packed_size(samples))


def burst_fault(reply: bytes) -> str | None:
    """For bursts only: in other replies the FIFO's flag can show while it is merely empty."""
    return _first_fault(reply[0], _GSR0_FAULTS)


def fifo_fault(fstat: int) -> str | None:
    return _first_fault(fstat, _FSTAT_FAULTS)


def _first_fault(flags: int, faults: dict[int, str]) -> str | None:
    return next((fault for bit, fault in faults.items() if flags & bit), None)
