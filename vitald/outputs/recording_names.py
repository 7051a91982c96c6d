"""The names of a sensor's recordings, which alone tell the recorder what it may delete."""

import hashlib
import os
import re

# A file's name has 255 bytes, or 143 on eCryptfs, and the time, part and suffix take 50.
_LONGEST_BYTES = 80


def prefix_of(sensor: str) -> str:
    """The name itself where it is fit for a file. If not, a digest keeps alike names apart."""
    fit = "".join(char if _is_fit(char) else "_" for char in sensor)
    while len(os.fsencode(fit)) > _LONGEST_BYTES:
        fit = fit[:-1]
    if fit == sensor:
        return fit
    return f"{fit}~{hashlib.sha256(sensor.encode()).hexdigest()[:8]}"


def stems_of(sensor: str) -> re.Pattern[str]:
    """Of each part of its recordings."""
    return re.compile(rf"{re.escape(prefix_of(sensor))}-\d{{8}}T\d{{6}}Z(-\d+)?(\.part\d+)?")


def _is_fit(char: str) -> bool:
    if char.isascii():
        return char.isalnum() or char in "-._~"
    try:
        return char.isprintable() and bool(os.fsencode(char))
    except UnicodeEncodeError:
        return False
