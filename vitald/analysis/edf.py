"""An analysis as EDF+, for the viewers of sleep laboratories."""

from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from vitald.analysis.private_files import private_file
from vitald.errors import UserError, import_extra
from vitald.reading import Measurement, Status
from vitald.summary.tally import Moment, Tally

if TYPE_CHECKING:
    from vitald.analysis.results import Analysis

# EDF can hold no others. A logger whose clock was never set says 1970.
_YEARS = range(1985, 2085)


def write_edf(found: "Analysis", path: Path) -> None:
    """EDF has no missing value. What is unknown is 0, and an annotation marks it in a waveform."""
    edfio = import_extra("edfio", "edf", "EDF")
    if not found.waveforms:
        raise UserError(f"nobody was found in {found.name}, so {path} is not written")
    signals, marks = [], []
    for wave in found.waveforms:
        series, number = found.series(wave.subject_id), wave.subject_id
        for label, values, rate_hz, unit in (
            ("Resp chest", wave.breath, wave.rate_hz, wave.unit),
            ("Pulse wave", wave.pulse, wave.rate_hz, wave.unit),
            ("Heart rate", series["heart_rate"], 1, "1/min"),
            ("Resp rate", series["respiration_rate"], 1, "1/min"),
        ):
            known = np.nan_to_num(values).astype(float)
            signals.append(
                edfio.EdfSignal(known, rate_hz, label=f"{label} {number}", physical_dimension=unit)
            )
        for text, flags, rate_hz in (
            ("Asleep", series["asleep"] == 1, 1),
            ("Awake", series["asleep"] == 0, 1),
            ("No waveform", np.isnan(wave.breath), wave.rate_hz),
        ):
            marks += [
                edfio.EdfAnnotation(start / rate_hz, length / rate_hz, f"{text} {number}")
                for start, length in runs_of(flags)
            ]
        tally, pause = Tally((None, number), Moment(0, 0), Moment(0, 0)), Status.BREATHING_PAUSE
        for t in (np.flatnonzero(series["status"] == pause) + 1).tolist():
            tally.add(Moment(t, t), Measurement(status=pause), in_company=False)
        text = f"Breathing pause {number}"
        marks += [edfio.EdfAnnotation(one.start.t, one.seconds, text) for one in tally.pauses]
    start = found.start and found.start.astimezone()
    start = start if start and start.year in _YEARS else None
    edf = edfio.Edf(
        signals,
        recording=edfio.Recording(startdate=start and start.date(), equipment_code="vitald"),
        starttime=start and start.time(),
        annotations=marks,
    )
    with private_file(path) as file:
        edf.write(file)


def runs_of(flags: Any) -> Iterator[tuple[int, int]]:
    """The start and length of each stretch that is true."""
    edges = np.flatnonzero(np.diff(np.r_[False, flags, False])).tolist()
    return ((start, end - start) for start, end in zip(edges[::2], edges[1::2], strict=True))
