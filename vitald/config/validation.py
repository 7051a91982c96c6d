"""pydantic's complaints in plain words, for the configuration and the flags alike."""

from pydantic_core import ErrorDetails

_RADIO_FREQUENCIES = ("carrier_hz", "start_hz", "end_hz")
_PHRASES = {
    "missing": "this is required, but missing",
    "tuple_type": "expected a list in brackets, with commas between its items",
}


def reason_of(detail: ErrorDetails, written: str | None = None) -> str:
    """Why a value was refused. `written` is quoted back, so it must be no secret."""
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
