"""Tables from the public recordings, scored as `vitald evaluate` does."""

from collections.abc import Iterator
from concurrent.futures import Executor
from functools import cache, partial
from pathlib import Path
from typing import Any

import vitald
from training.split import recordings_in

RATES = {
    "heart": (
        "bgt60_ecg",
        "iwr1443_ecg",
        "mmwave_ecg",
        "ti_profiles",
        "ld6002",
        "mr60bha2",
        "clear_pulse",
        "hidden_pulse",
    ),
    "respiration": (
        "mr60bha2",
        "paced_28ghz",
        "a121_belt",
        "x4_uwb",
        "clear_pulse",
        "hidden_pulse",
    ),
}
SETS = sorted({*RATES["heart"], *RATES["respiration"], "cw_sixport"})
Rows = Iterator[list[str]]


def percent(share: float | None, decimals: int = 0) -> str:
    return "none" if share is None else f"{100 * share:.{decimals}f} %"


def rate_cell(figures: dict[str, Any] | None) -> str:
    if not figures or not figures["values"]:
        return "no value" if figures else ""
    return f"{percent(figures['coverage'])}, {figures['mae']:.2f}, {percent(figures['wrong'], 1)}"


def interval_cell(figures: dict[str, Any] | None) -> str:
    if not figures or not figures["coverage"]:
        return ""
    return f"{percent(figures['coverage'])}, {figures['median_ms']:.1f}, {figures['mean_ms']:.1f}"


@cache
def _scores(folder: Path, pool: Executor, method: str = "auto") -> dict[str, vitald.Score]:
    paths = sorted(folder.glob("*.npz"))
    scores = pool.map(partial(vitald.evaluate, method=method), paths)
    return dict(zip(map(str, paths), scores, strict=True))


def _test_part(folder: Path, pool: Executor) -> dict[str, vitald.Score]:
    return {str(path): _scores(folder, pool)[str(path)] for path in recordings_in(folder, "test")}


def _test_and_whole(folder: Path, pool: Executor, name: str) -> list[Any]:
    parts = _test_part(folder, pool), _scores(folder, pool)
    return [vitald.Score.pooled(part).figures().get(name) for part in parts]


def rates(recordings: Path, pool: Executor) -> Rows:
    yield ["Set", "Rate", "Test part", "Whole set"]
    for rate, names in RATES.items():
        for name in names:
            yield [
                f"`{name}`",
                rate,
                *map(rate_cell, _test_and_whole(recordings / name, pool, rate)),
            ]


def presence(recordings: Path, pool: Executor) -> Rows:
    yield [
        "Real radar, whole sets",
        "Seconds",
        "Present",
        "Absent",
        "Two people",
        "A pause",
        "A rate",
    ]
    real = [_scores(recordings / name, pool) for name in SETS if not name.endswith("_pulse")]
    figures = vitald.Score.pooled(
        {name: one for scores in real for name, one in scores.items()}
    ).figures()
    person, empty = figures["person"], figures["empty"]
    shares = (
        percent(person[key], 1) for key in ("present", "called_absent", "extra_people", "pause")
    )
    yield ["One person", f"{person['seconds']:,}", *shares, ""]
    shares = (percent(empty[key], 1) for key in ("called_present", "absent"))
    yield [
        "Nobody, or a fan",
        f"{empty['seconds']:,}",
        *shares,
        "",
        "",
        f"{empty['with_a_rate']} s",
    ]


def intervals(recordings: Path, pool: Executor) -> Rows:
    yield ["Set", "Intervals, test part", "Whole set", "RMSSD, test part", "Whole set"]
    for name in ("bgt60_ecg", "mmwave_ecg", "iwr1443_ecg", "clear_pulse"):
        timed, rmssd = (
            _test_and_whole(recordings / name, pool, key) for key in ("intervals", "rmssd")
        )
        long_enough = [
            figures if figures and figures["points"] > 100 else None for figures in rmssd
        ]
        yield [f"`{name}`", *map(interval_cell, timed), *map(rate_cell, long_enough)]


def methods(recordings: Path, pool: Executor) -> Rows:
    yield ["Whole set", "`fft`", "`modwt`", "`vmd`"]
    for name, rate in (
        ("bgt60_ecg", "heart"),
        ("iwr1443_ecg", "heart"),
        ("paced_28ghz", "respiration"),
    ):
        scores = (_scores(recordings / name, pool, method) for method in ("fft", "modwt", "vmd"))
        yield [
            f"`{name}`, {rate}",
            *(rate_cell(vitald.Score.pooled(one).figures()[rate]) for one in scores),
        ]


def confidence(recordings: Path, pool: Executor) -> Rows:
    yield ["Confidence", "Heart", "Respiration"]
    parts = [_test_part(recordings / name, pool) for name in SETS if not name.endswith("_pulse")]
    figures = vitald.Score.pooled(
        {name: one for part in parts for name, one in part.items()}
    ).figures()
    for bands in zip(*(figures[rate]["bands"] for rate in RATES), strict=True):
        if any(band["values"] for band in bands):
            cells = (
                f"{band['values']:,}, {percent(band['wrong'], 1)}" * bool(band["values"])
                for band in bands
            )
            yield ["{:g} to {:g}".format(*bands[0]["confidence"]), *cells]
