"""The part of the Keysight E36312A's SCPI that sets and checks one output.

`*RST` is left out on purpose: it acts on all three outputs, and one may be powering the radar.
"""

import math
import re

MODEL = "E36312A"
LAN_PORT = 5025
USB_VENDOR_ID = 0x2A8D
USB_PRODUCT_ID = 0x1102
RATED_VOLTS = {1: 6.0, 2: 25.0, 3: 25.0}
STEP_VOLTS = 0.001

IDENTIFY = "*IDN?"
CLEAR_ERRORS = "*CLS"
NEXT_ERROR = "SYST:ERR?"
FREE_PANEL = "SYST:LOC"
ASK_PAIRING = "OUTP:PAIR?"
ASK_TRACKING = "OUTP:TRAC?"
ASK_SWITCHED_TOGETHER = "OUTP:COUP:CHAN?"
# Of one output.
VOLTS, CURRENT_LIMIT, PROTECTION = "VOLT", "CURR", "VOLT:PROT"
SWITCH, MEASURED_VOLTS = "OUTP", "MEAS:VOLT"

_ERROR = re.compile(r'([+-]?\d+)\s*,\s*"(.*)"')


class ReplyError(ValueError):
    """A reply does not have the form that its query calls for."""

    def __init__(self, expected: str, reply: str) -> None:
        super().__init__(f"expected {expected}, found {reply[:60]!r}")


def command(name: str, value: float | bool, output: int) -> str:
    """Each has its channel list, so that no other output is touched."""
    text = ("OFF", "ON")[value] if isinstance(value, bool) else f"{value:.3f}"
    return f"{name} {text},(@{output})"


def query(name: str, output: int) -> str:
    return f"{name}? (@{output})"


def clear_protection(output: int) -> str:
    """This can switch the output back on, so lower the voltage first."""
    return f"{PROTECTION}:CLE (@{output})"


def parse_model(reply: str) -> str:
    fields = reply.split(",")
    if len(fields) != 4:
        raise ReplyError("maker, model, serial number and version", reply)
    return fields[1].strip()


def parse_number(reply: str) -> float:
    try:
        number = float(reply)
    except ValueError:
        number = math.nan
    if not math.isfinite(number):
        raise ReplyError("a number", reply)
    return number


def parse_switched_together(reply: str) -> set[int]:
    """The outputs that go on and off as one."""
    words = reply.upper().replace('"', "").replace(",", " ").split()
    if words in (["NONE"], ["ALL"]):
        return set(RATED_VOLTS) if words == ["ALL"] else set()
    if not words or not all(re.fullmatch("CH[1-3]", word) for word in words):
        raise ReplyError("NONE, ALL or a list of outputs", reply)
    return {int(word[2]) for word in words}


def parse_error(reply: str) -> str | None:
    """An entry of the error queue in words, or None if the queue is empty."""
    if not (match := _ERROR.fullmatch(reply)):
        raise ReplyError("an error code and its text", reply)
    return f"error {int(match[1])}, {match[2]!r}" if int(match[1]) else None
