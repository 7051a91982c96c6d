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


def plot_data(view: View) -> dict[str, Any]:
    waveforms = {waveforms.subject_id: _waveforms(waveforms) for waveforms in view.waveforms}
    return {"waveforms": waveforms, "radar": view.radar and _radar(view.radar)}


def _waveforms(waveforms: Waveforms) -> dict[str, Any]:
    step = _step(max(len(waveforms.breathing), len(waveforms.pulse)), _MOST_WAVEFORM_POINTS)
    return {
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
            return {"kind": "channel" if radar.single_channel else "iq", "i": i, "q": q}
        case RangeView():
            distances_m, motion_db = _pooled(radar.distances_m, radar.motion_db, _MOST_RANGE_POINTS)
            return {"kind": "range", "distances_m": distances_m, "motion_db": _rounded(motion_db)}
        case MapView():
            x_m, columns = _pooled(radar.x_m, radar.motion.T, _MOST_MAP_CELLS_A_SIDE)
            y_m, rows = _pooled(radar.y_m, columns.T, _MOST_MAP_CELLS_A_SIDE)
            return {"kind": "map", "x_m": x_m, "y_m": y_m, "motion": _rounded(rows.clip(0, 1), 3)}


def _step(length: int, most: int) -> int:
    return max(1, math.ceil(length / most))


def _pooled(axis: Floats, rows: Floats, most: int) -> tuple[list[float], Floats]:
    """Cut an axis into runs. Each has its middle and its highest value, so no peak is lost."""
    starts = list(range(0, len(axis), _step(len(axis), most)))
    middles = np.add.reduceat(axis, starts) / np.diff([*starts, len(axis)])
    return _rounded(middles), np.fmax.reduceat(rows, starts)


def _rounded(values: Floats, digits: int = 4) -> Any:
    """As lists, to a few digits of the largest value. What is not finite becomes zero."""
    values = np.where(np.isfinite(values), values, 0).astype(float)
    largest = max(np.abs(values).max(initial=0), 1e-100)
    return values.round(digits - 1 - math.floor(math.log10(largest))).tolist()
