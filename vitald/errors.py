"""Errors that end a command with a message instead of a traceback, and the words for them."""

import re
from functools import partial
from typing import TYPE_CHECKING

from drivers import import_optional

if TYPE_CHECKING:
    from pydantic_core import ErrorDetails

# What would break a line, steer a terminal or reverse the text after it, and what is no character.
# Joiners, wide spaces and emoji newer than this Python are parts of ordinary writing.
_UNFIT = re.compile(
    "[\0-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff\ufdd0-\ufdef\ufeff"
    + "".join(chr(plane << 16 | last) for plane in range(17) for last in (0xFFFE, 0xFFFF))
    + "]"
)
_RADIO_FREQUENCIES = ("carrier_hz", "start_hz", "end_hz")
_PHRASES = {
    "missing": "this is required, but missing",
    "tuple_type": "expected a list in brackets, with commas between its items",
}


class UserError(Exception):
    """Something the user can mend. The message names the cause and the cure."""

    exit_status = 1


class ConfigError(UserError):
    exit_status = 78  # EX_CONFIG, which the systemd unit does not restart on


class UnsuitableOptionsError(UserError, ValueError):
    """The options ask what the radar cannot give. Sometimes only its first samples show that."""


import_extra = partial(import_optional, UserError)


def printable(text: str) -> str:
    """With control characters spelt out."""
    return _UNFIT.sub(lambda found: ascii(found[0])[1:-1], text)


def reason_of(detail: "ErrorDetails", written: str | None = None) -> str:
    """Why pydantic refused a value. `written` is quoted back, so it must be no secret."""
    last = detail["loc"][-1] if detail["loc"] else None
    if detail["type"] == "missing" and isinstance(last, int):
        return "expected more values"
    if detail["type"] in _PHRASES:
        return _PHRASES[detail["type"]]
    if detail["type"] == "value_error":
        return detail["msg"].removeprefix("Value error, ")
    reason = detail["msg"].removeprefix("Input ").partition(", unable to ")[0]
    reason = reason[0].lower() + reason[1:]
    if written is not None:
        reason += f"; found '{written}'"
    if last in _RADIO_FREQUENCIES:
        reason += "; give it in Hz, such as 24.125e9 for 24.125 GHz"
    return reason
