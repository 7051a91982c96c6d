"""A `View` cut down to what a screen can show, as JSON types."""

import math
from typing import Any

import numpy as np

from vitald.dsp.arrays import Floats
from vitald.radars.view import IqView, MapView, RadarView, RangeView, View
from vitald.vitals.waveforms import Waveforms

_MOST_WAVEFORM_POINTS = 1500
_MOST_IQ_POINTS = 500
_MOST_RANGE_POINTS = 256
_MOST_MAP_CELLS_A_SIDE = 64
_SIGNIFICANT_DIGITS = 4


def plot_data(view: View) -> dict[str, Any]:
    return {
        "waveforms": [_waveforms(waveforms) for waveforms in view.waveforms],
        "radar": view.radar and _radar(view.radar),
    }


def _waveforms(waveforms: Waveforms) -> dict[str, Any]:
    step = _step(max(len(waveforms.breathing), len(waveforms.pulse)), _MOST_WAVEFORM_POINTS)
    return {
        "subject_id": waveforms.subject_id,
        "rate_hz": waveforms.rate_hz / step,
        "breathing": _rounded(waveforms.breathing[::-step][::-1]),
        "pulse": _rounded(waveforms.pulse[::-step][::-1]),
    }


def _radar(radar: RadarView) -> dict[str, Any]:
    match radar:
        case IqView():
            points = radar.points[np.isfinite(radar.points)]
            points = points[:: -_step(len(points), _MOST_IQ_POINTS)][::-1]
            # The offset can be thousands of times the motion, and would use up the digits.
            centred = points - points.mean() if len(points) else points
            i, q = _rounded(np.stack((centred.real, centred.imag)))
            return {"kind": "iq", "i": i, "q": q, "single_channel": radar.single_channel}
        case RangeView():
            starts = _run_starts(len(radar.distances_m), _MOST_RANGE_POINTS)
            return {
                "kind": "range",
                "distances_m": _rounded(_run_means(radar.distances_m, starts)),
                "motion_db": _rounded(np.fmax.reduceat(radar.motion_db, starts)),
            }
        case MapView():
            columns = _run_starts(len(radar.x_m), _MOST_MAP_CELLS_A_SIDE)
            rows = _run_starts(len(radar.y_m), _MOST_MAP_CELLS_A_SIDE)
            motion = np.fmax.reduceat(np.fmax.reduceat(radar.motion, rows), columns, axis=1)
            return {
                "kind": "map",
                "x_m": _rounded(_run_means(radar.x_m, columns)),
                "y_m": _rounded(_run_means(radar.y_m, rows)),
                "motion": np.nan_to_num(motion).clip(0, 1).astype(float).round(2).tolist(),
            }


def _step(length: int, most: int) -> int:
    return max(1, math.ceil(length / most))


def _run_starts(length: int, most: int) -> list[int]:
    """Cut an axis into runs. Each is drawn as its highest value, so that no peak is lost."""
    return list(range(0, length, _step(length, most)))


def _run_means(axis: Floats, starts: list[int]) -> Floats:
    means: Floats = np.add.reduceat(axis, starts) / np.diff([*starts, len(axis)])
    return means


def _rounded(values: Floats) -> Any:
    """As lists, to a few digits of the largest value. What is not finite becomes zero."""
    values = np.where(np.isfinite(values), values, 0).astype(float)
    largest = max(np.abs(values).max(initial=0), 1e-100)
    return values.round(_SIGNIFICANT_DIGITS - 1 - math.floor(math.log10(largest))).tolist()
