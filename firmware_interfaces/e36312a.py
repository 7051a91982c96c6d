"""The part of the Keysight E36312A's SCPI that sets and checks one output.

`*RST` is left out on purpose: it acts on all three outputs, and one may be powering the radar.
"""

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
# Of one output.
VOLTS, CURRENT_LIMIT, PROTECTION = "VOLT", "CURR", "VOLT:PROT"
SWITCH, MEASURED_VOLTS = "OUTP", "MEAS:VOLT"


def command(name: str, value: float | bool, output: int) -> str:
    """Each has its channel list, so that no other output is touched."""
    text = ("OFF", "ON")[value] if isinstance(value, bool) else f"{value:.3f}"
    return f"{name} {text},(@{output})"


def query(name: str, output: int) -> str:
    return f"{name}? (@{output})"


def clear_protection(output: int) -> str:
    """This can switch the output back on, so lower the voltage first."""
    return f"{PROTECTION}:CLE (@{output})"


def coupling_queries(output: int) -> dict[str, str]:
    """Each with a pattern for the replies by which this output is independent of the others."""
    queries = {"OUTP:COUP:CHAN?": rf'"?(NONE|( *CH(?!{output})[1-3],?)+)"?'}
    return queries | dict.fromkeys(("OUTP:PAIR?", "OUTP:TRAC?") if output > 1 else (), r"OFF|\+?0")


def parse_model(reply: str) -> str:
    return _match(r"[^,]*, *([^,]*?) *,[^,]*,[^,]*", reply, "maker, model, serial and version")[1]


def parse_number(reply: str) -> float:
    return float(_match(r"[-+]?[\d.]+([Ee][-+]?\d\d?)?", reply, "a number")[0])


def parse_error(reply: str) -> str | None:
    """An entry of the error queue in words, or None if the queue is empty."""
    code, text = _match(r'([+-]?\d+)\s*,\s*"(.*)"', reply, "an error code and its text").groups()
    return f"error {int(code)}, {text!r}" if int(code) else None


def _match(pattern: str, reply: str, expected: str) -> re.Match[str]:
    if not (match := re.fullmatch(pattern, reply)):
        raise ValueError(f"expected {expected}, found {reply[:60]!r}")
    return match
