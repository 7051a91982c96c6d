"""One call from a file or an array to readings, stays, waveforms, a table and a picture."""

import os
from collections.abc import Callable, Generator, Iterable, Iterator
from datetime import UTC, datetime
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from drivers.base import Block
from drivers.files import Hints
from drivers.radar import Radar
from vitald.analysis.edf import write_edf
from vitald.analysis.figures import draw_timeline
from vitald.analysis.recordings import (
    PathLike,
    log_notes,
    make_monitor,
    open_as_one,
    settings_from,
    speaking_of_keys,
)
from vitald.errors import import_extra
from vitald.options import Options
from vitald.reading import Beat, Reading, Subject
from vitald.summary.finder import Finder
from vitald.summary.stays import Night, Stay, StayRules
from vitald.vitals.waveforms import WholeWaveforms

if TYPE_CHECKING:
    from matplotlib.figure import Figure

# Programs count on the places of columns, so a new one goes last.
COLUMNS = (
    *("t", "presence", "subject", "status", "reason", "heart_rate", "heart_confidence"),
    *("respiration_rate", "respiration_confidence", "breath_depth_mm", "distance_m"),
    *("x_m", "y_m", "z_m", "lost_samples", "hrv_rmssd_ms", "hrv_sdnn_ms", "beats"),
    *("asleep", "zone", "time"),
)
_SERIES = {"status": str} | dict.fromkeys((*COLUMNS[5:9], "hrv_rmssd_ms", "asleep"), float)


def rows_of(reading: Reading, time_s: float | None) -> Iterator[list[Any]]:
    """The values of `COLUMNS`, for each person or else for the room."""
    for one in reading.subjects or (reading,):
        number, position_m = (one.id, one.position_m) if isinstance(one, Subject) else (None, None)
        values = {**vars(reading), **vars(one), "subject": number, "time": iso_time(time_s)}
        values.update(zip(("x_m", "y_m", "z_m"), position_m or (), strict=False))
        yield [values.get(column) for column in COLUMNS]


def iso_time(time_s: float | None) -> str | None:
    if time_s is None:
        return None
    return datetime.fromtimestamp(round(time_s, 3), UTC).isoformat(timespec="milliseconds")


class Analysis:
    """All that was found in one recording."""

    def __init__(self, name: str, radar: Radar) -> None:
        self.name, self.radar, self.duration_s = name, radar, 0
        self.start: datetime | None = None
        """When the recording began, if it tells."""
        self.readings: list[Reading] = []
        self.stays: list[Stay] = []
        self.nights: list[Night] = []
        self.waveforms: list[WholeWaveforms] = []
        """One for each person, in the order of their ids."""
        self._times_s: list[float | None] = []

    def __repr__(self) -> str:
        found = f"{len(self.waveforms)} people, {len(self.stays)} stays, {len(self.nights)} nights"
        return f"<Analysis of {self.name}: {self.duration_s} s, {found}>"

    @property
    def beats(self) -> list[Beat]:
        """Of the main subject."""
        return [beat for reading in self.readings for beat in reading.beats]

    def to_pandas(self) -> Any:
        """A DataFrame with a row for each second and person."""
        pandas = import_extra("pandas", "pandas", "to_pandas")
        pairs = zip(self.readings, self._times_s, strict=True)
        table = pandas.DataFrame([row for pair in pairs for row in rows_of(*pair)], columns=COLUMNS)
        floats = (name for name in COLUMNS if name.endswith(("rate", "confidence", "m", "_ms")))
        types = dict.fromkeys(floats, "float64") | {"subject": "Int64"}
        types |= {"presence": "boolean", "asleep": "boolean"}
        times = pandas.to_datetime(table["time"], utc=True)
        return table.astype(types).assign(status=table["status"].map(str), time=times)

    def plot(self, path: PathLike | None = None) -> "Figure":
        """Draw into a private file or, without one, into a figure of pyplot's."""
        return draw_timeline(self, None if path is None else Path(path))

    def to_edf(self, path: PathLike) -> None:
        """Write EDF+, with the waveforms, the rates, and pauses and sleep as annotations."""
        write_edf(self, Path(path))

    def series(self, subject_id: int | None = None) -> dict[str, NDArray[Any]]:
        """For each second, NaN where unknown: a person's status and rates, or the top level's."""
        own = [one.of_place(subject_id) if subject_id else one for one in self.readings]
        return {key: np.array([getattr(one, key) for one in own], _SERIES[key]) for key in _SERIES}

    def run(
        self,
        blocks: Iterable[Block],
        unix_s: Callable[[float], float | None],
        options: Options,
        rules: StayRules,
        whole: bool = True,
    ) -> Generator[tuple[Reading, float | None], None, None]:
        """Each reading with its Unix time. Without `whole`, only stays and nights are kept."""
        monitor = make_monitor(
            self.radar, options, stay_gap_s=rules.stay_gap_s, keep_waveforms=whole
        )
        finder, found, start_s = Finder(rules), [], unix_s(0)
        self.start = None if start_s is None else datetime.fromtimestamp(round(start_s, 3), UTC)
        try:
            for reading in (one for block in blocks for one in monitor.feed_block(block)):
                self.duration_s, time_s = reading.t, unix_s(reading.t)
                found += finder.step(reading, time_s)
                if whole:
                    self.readings.append(reading)
                    self._times_s.append(time_s)
                yield reading, time_s
        finally:  # A file that breaks off still has the stays up to there.
            found += finder.finish()
            self.stays = [one for one in found if not isinstance(one, Night)]
            self.nights = [one for one in found if isinstance(one, Night)]
        self.waveforms = monitor.waveforms() if whole else []


@speaking_of_keys()
def analyze(source: PathLike | ArrayLike, *, radar: Radar | None = None, **keys: Any) -> Analysis:
    """Analyse a file, a folder of files that follow each other, or samples from `radar`.

    `keys` are those of `Options`, of stays and of a file.
    """
    if not isinstance(source, str | os.PathLike):
        if not isinstance(radar, Radar):
            raise TypeError("samples need a radar, as Radar.cw(rate_hz=100, carrier_hz=24e9) makes")
        found, blocks = Analysis("samples", radar), [Block(np.asarray(source), 0)]
        options, rules = settings_from(keys, Options, StayRules)
        list(found.run(blocks, lambda _: None, options, rules))
        return found
    if radar is not None:
        raise TypeError("radar is for samples: describe a file with keys such as rate_hz")
    options, rules, hints = settings_from(keys, Options, StayRules, Hints)
    with open_as_one(str(source), hints) as recording:
        found = Analysis(str(source), recording.radar)
        list(found.run(recording.blocks(), recording.unix_s, options, rules))
    log_notes(source, recording)
    return found
