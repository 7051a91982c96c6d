"""Which detections may be a person of their own."""

import numpy as np

from vitald.dsp.arrays import Complexes
from vitald.radars.imaging.search import BODY_M, Detection

# Breathing keeps nearly all its power below this frequency.
_FASTEST_BREATH_HZ = 1.4
_LEAST_SLOW_SHARE = 0.85
# Mean fourth power over squared mean power: 1.5 for a sine, and far more for someone passing by.
_MOST_PEAKINESS = 6.0
# The rim of a body shows this far from its middle, at under this share of its power.
_RIM_M = 0.45
_RIM_SHARE = 0.01
# A belly or a lap, which breathes along, may be this many times as far below.
_TALLNESS = 1.6
# An echo off a wall comes at least this much later than the person, and a sidelobe no later.
_DETOUR_M = 0.4
# A detection is taken for a body's echo if the body predicts this much of its motion, and it is
# under these shares of the body's power: anywhere, and after a detour or at its rim.
_ECHO_LIKENESS = 0.7
_SIDELOBE_SHARE, _ECHO_SHARE = 0.005, 0.25
# Predicted this well, the farther of two detections is an echo even if it is the stronger.
_TWIN_LIKENESS = 0.9


def bodies(detections: list[Detection]) -> list[Detection]:
    """One detection for each thing that moves on its own."""
    found: list[Detection] = []
    for index, detection in enumerate(detections):
        if detection.is_false or any(_is_part(detection, body) for body in found):
            continue
        earlier = detections[:index]
        stronger = [body for body in found if _may_echo(detection, body)]
        if stronger and _likeness(detection, stronger, earlier) > _ECHO_LIKENESS:
            continue
        twins = [
            body
            for body in found
            if abs(_detour_m(detection, body)) > _DETOUR_M
            and _likeness(detection, [body], earlier) > _TWIN_LIKENESS
        ]
        if not twins:
            found.append(detection)
        elif _detour_m(detection, twins[0]) < 0:
            twins[0].position_m, twins[0].blob = detection.position_m, detection.blob
    return found


def may_breathe(detection: Detection, rate_hz: float) -> bool:
    powers = abs(np.fft.fft(detection.time_vector)) ** 2
    slow = abs(np.fft.fftfreq(len(powers), 1 / rate_hz)) <= _FASTEST_BREATH_HZ
    peakiness = len(detection.time_vector) * np.sum(abs(detection.time_vector) ** 4)
    return bool(
        powers[slow].sum() > _LEAST_SLOW_SHARE * powers.sum() and peakiness < _MOST_PEAKINESS
    )


def _is_part(detection: Detection, body: Detection) -> bool:
    reach_m = _RIM_M if detection.power < _RIM_SHARE * body.power else BODY_M
    return detection.gap_m(body) < reach_m


def _detour_m(detection: Detection, body: Detection) -> float:
    return float(np.linalg.norm(detection.position_m) - np.linalg.norm(body.position_m))


def _may_echo(detection: Detection, body: Detection) -> bool:
    x_m, y_m, z_m = detection.position_m - body.position_m
    at_rim = np.linalg.norm((x_m, y_m, z_m / _TALLNESS)) < _RIM_M
    likely = at_rim or _detour_m(detection, body) > _DETOUR_M
    return detection.power < (_ECHO_SHARE if likely else _SIDELOBE_SHARE) * body.power


def _likeness(detection: Detection, sources: list[Detection], earlier: list[Detection]) -> float:
    """The share of a time vector that is those of the sources, only early, late or distorted."""
    times = np.linspace(-1, 1, len(detection.time_vector))
    known = [np.ones(len(times)), times, *(before.time_vector for before in earlier)]
    for source in sources:
        known += [
            np.gradient(source.time_vector),
            source.time_vector.conj(),
            abs(source.time_vector) ** 2,
        ]
    basis: Complexes = np.linalg.qr(np.transpose(known))[0]
    return float(np.sum(abs(detection.time_vector.conj() @ basis) ** 2))
