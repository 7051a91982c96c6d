"""The figures of `analyze` and `evaluate`. Matplotlib is imported only to draw one."""

from datetime import timedelta
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from vitald.analysis.edf import runs_of
from vitald.analysis.private_files import check_output, private_file
from vitald.analysis.scoring import TOLERANCES, Score
from vitald.dsp.arrays import Floats
from vitald.errors import UserError, import_extra
from vitald.reading import Status
from vitald.summary.stays import Figures, Stay

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

    from vitald.analysis.results import Analysis

# From Okabe and Ito's palette, which colour-blind readers can tell apart.
_LANE_COLOURS = {
    Status.STARTING: "#dddddd",
    Status.ABSENT: "#888888",
    Status.MOVING: "#e69f00",
    Status.MEASURING: "#009e73",
    Status.POOR_SIGNAL: "#f0e442",
    Status.BREATHING_PAUSE: "#0072b2",
    Status.SENSOR_FAULT: "#d55e00",
    "asleep": "#cc79a7",
}
_MARKERS = "o^sDv<>P"
# Beyond this length, dots would merge.
_LONG_S = 1800
# As a share of the width: about two pixels.
_NARROWEST_MARK = 0.0016
# The papers' methods give none, which is not the same as a confidence of 0.
_NO_CONFIDENCE_RGBA = (0.4, 0.4, 0.4, 1.0)
# About two to a pixel. Where each holds several samples, their extent is drawn.
_SLOTS = 4096
# Each panel's label, its key, and the least that it spans: a steady rate should look steady.
_PANELS = (
    ("Heart rate\n(a minute)", "heart_rate", 20),
    ("Respiration rate\n(a minute)", "respiration_rate", 8),
    ("Variability\n(RMSSD, ms)", "hrv_rmssd_ms", 30),
)


def check_figure_path(path: Path) -> None:
    check_output(path, (".png", ".svg", ".pdf", ".jpg"), "matplotlib", "plot")


def draw_timeline(found: "Analysis", path: Path | None) -> "Figure":
    if path is not None:
        check_figure_path(path)
    people = {wave.subject_id: found.series(wave.subject_id) for wave in found.waveforms}
    varied = any(np.isfinite(series["hrv_rmssd_ms"]).any() for series in people.values())
    heights = [2, 3, 3, *[2] * varied, 2]
    figure = _figure(12, 8 + varied, shown=path is None)
    motion, *rates, lanes = panels = figure.subplots(
        len(heights), sharex=True, height_ratios=heights
    )
    length_s = max(found.duration_s, 1)
    unit, unit_s = ("h", 3600) if length_s > 7200 else ("min", 60) if length_s > 600 else ("s", 1)
    times = (np.arange(found.duration_s) + 0.5) / unit_s
    stay = max(found.stays, key=lambda stay: stay.present_s, default=None)
    _set_title(figure, found.name)
    _draw_motion(motion, found, unit_s)
    motion.set_title(_describe_stay(stay) if stay else "", loc="left", fontsize="medium")
    for axes, (label, key, least_span) in zip(rates, _PANELS, strict=False):
        scale = _draw_values(axes, times, people, key, least_span)
        axes.set_ylabel(label)
        axes.set_title(_describe(getattr(stay, key)) if stay else "", loc="left", fontsize="medium")
    figure.colorbar(scale, ax=rates[:2], label="Confidence", pad=0.01, aspect=35)
    _draw_lanes(lanes, found.series(), unit_s)
    since = f" from {found.start.astimezone():%Y-%m-%d %H:%M:%S}" if found.start else ""
    lanes.set(xlim=(0, length_s / unit_s), xlabel=f"Time ({unit}){since}")
    figure.align_ylabels(panels[:-1])
    if path is not None:
        _save(figure, path)
    return figure


def draw_bland_altman(scores: dict[str, Score], path: Path) -> None:
    """A row for each of the labelled scores, and a column for each rate that has references."""
    rates = [name for name in next(iter(scores.values())).figures() if name in TOLERANCES]
    if not rates:
        raise UserError("--plot needs references of a rate, and these recordings have none")
    figure = _figure(6 * len(rates), 3.8 * len(scores))
    grid = figure.subplots(len(scores), len(rates), squeeze=False)
    for row, (label, score) in zip(grid, scores.items(), strict=True):
        for axes, rate in zip(row, rates, strict=True):
            _draw_agreement(axes, label, rate, score)
    _save(figure, path)


def _figure(width_in: float, height_in: float, shown: bool = False) -> "Figure":
    module = import_extra("matplotlib.pyplot" if shown else "matplotlib.figure", "plot", "a plot")
    make = module.figure if shown else module.Figure
    figure: Figure = make(figsize=(width_in, height_in), dpi=130, layout="constrained")
    return figure


def _set_title(figure: "Figure", title: str) -> None:
    """In whichever installed fonts have its characters. Those that none has become escapes."""
    from matplotlib.font_manager import findfont, fontManager, get_font

    def lacking(path: str, chars: set[str]) -> set[str]:
        return {char for char in chars if not get_font(path).get_char_index(ord(char))}

    families, missing = ["sans-serif"], lacking(findfont("DejaVu Sans"), set(title))
    for font in fontManager.ttflist:
        plain = font.style == "normal" and font.weight == 400 and "Last Resort" not in font.name
        if missing and plain and (left := lacking(font.fname, missing)) != missing:
            families, missing = [*families, font.name], left
    shown = "".join(ascii(char)[1:-1] if char in missing else char for char in title)
    figure.suptitle(shown, parse_math=False, family=families)


def _save(figure: "Figure", path: Path) -> None:
    with private_file(path) as file:
        figure.savefig(file, format=path.suffix[1:].lower())


def _say(axes: "Axes", text: str) -> None:
    axes.text(0.5, 0.5, text, transform=axes.transAxes, ha="center", color="grey")
    axes.set_yticks([])


def _draw_motion(axes: "Axes", found: "Analysis", unit_s: float) -> None:
    """Of whoever has the most of it."""
    wave = max(found.waveforms, key=lambda one: np.isfinite(one.breath).sum(), default=None)
    axes.set_ylabel(f"Chest motion\n({wave.unit})" if wave else "Chest motion")
    if wave is None or np.isnan(wave.breath).all():
        _say(axes, "nobody found")
        return
    starts = np.arange(0, len(wave.breath), len(wave.breath) // _SLOTS + 1)
    low, high = (extreme.reduceat(wave.breath, starts) for extreme in (np.fmin, np.fmax))
    axes.fill_between(starts / wave.rate_hz / unit_s, low, high, linewidth=0.6, color="#333333")


def _draw_values(
    axes: "Axes", times: Floats, people: dict[int, dict[str, Floats]], key: str, least_span: float
) -> Any:
    """Returns the colour scale of the confidence."""
    scale, long = axes.scatter([], [], c=[], cmap="viridis_r", vmin=0, vmax=1), len(times) > _LONG_S
    drawn = {number: series for number, series in people.items() if np.isfinite(series[key]).any()}
    for marker, (number, series) in zip(_MARKERS, drawn.items(), strict=False):
        known = np.isfinite(series[key])
        confidences = series.get(key.replace("_rate", "") + "_confidence")
        colours: Any = "#333333"
        if confidences is not None:
            colours = scale.to_rgba(confidences[known])
            colours[np.isnan(confidences[known])] = _NO_CONFIDENCE_RGBA
        dots: dict[str, Any] = {"s": 4 if long else 12, "linewidths": 0, "rasterized": long}
        label = f"person {number}"
        axes.scatter(
            times[known], series[key][known], c=colours, marker=marker, label=label, **dots
        )
    axes.grid(alpha=0.3)
    if len(drawn) > 1:
        axes.legend(loc="upper left")
    bottom, top = axes.get_ylim()
    margin = max(0, least_span - (top - bottom)) / 2
    axes.set_ylim(max(0, bottom - margin), top + margin)
    if not drawn:
        _say(axes, "no rate")
    return scale


def _describe_stay(stay: Stay) -> str:
    spans = {"present": stay.present_s, "asleep": stay.asleep_s, "moving": stay.moving_s}
    parts = [f"{name} {timedelta(seconds=s)}" for name, s in spans.items() if s is not None]
    longest = f", the longest about {stay.longest_pause_s} s" if stay.pauses else ""
    parts += [f"times away {stay.times_away}", f"breathing pauses {stay.pauses}{longest}"]
    return f"Longest stay: {'; '.join(parts)}"


def _describe(figures: Figures) -> str:
    named = {"median": figures.median, "lowest five minutes": figures.lowest}
    parts = [f"{name} {value:.1f}" for name, value in named.items() if value is not None]
    return "; ".join([*parts, f"known for {100 * figures.coverage:.0f} % of the time present"])


def _draw_lanes(axes: "Axes", series: dict[str, Any], unit_s: float) -> None:
    """A lane for each status and for sleep, in which even one second leaves a mark."""
    lanes = {status: series["status"] == status for status in _LANE_COLOURS}
    lanes["asleep"] = series["asleep"] == 1
    lanes = {name: seen for name, seen in lanes.items() if seen.any()}
    for place, (name, seen) in enumerate(lanes.items()):
        narrowest = _NARROWEST_MARK * len(seen)
        runs = [
            (start / unit_s, max(length, narrowest) / unit_s) for start, length in runs_of(seen)
        ]
        axes.broken_barh(runs, (place - 0.4, 0.8), color=_LANE_COLOURS[name], linewidth=0)
    axes.set_yticks(range(len(lanes)), [name.replace("_", " ") for name in lanes])
    axes.set_ylim(len(lanes) - 0.4, -0.6)
    axes.grid(axis="x", alpha=0.3)
    axes.set_axisbelow(True)


def _draw_agreement(axes: "Axes", label: str, name: str, score: Score) -> None:
    title, unit = ("RMSSD", "ms") if name == "rmssd" else (f"{name.title()} rate", "a minute")
    found = score.figures()[name]
    axes.set(xlabel=f"Mean of both ({unit})", ylabel=f"vitald − reference ({unit})")
    axes.set_title(
        f"{title}, {label}: {found['values']:,} values, coverage {found['coverage']:.0%}"
    )
    if found["limits_of_agreement"] is None:
        _say(axes, "too few values")
        return
    pairs, counts = np.unique(score.pairs[name][:, 2:4].round(1), axis=0, return_counts=True)
    opacity: Any = 1 - 0.7**counts  # As if each value were drawn on its own.
    axes.scatter(pairs.mean(axis=1), np.diff(pairs)[:, 0], s=10, alpha=opacity, linewidths=0)
    axes.axhline(found["bias"], color="black", linewidth=1, label=f"bias {found['bias']:+.2f}")
    low, high = found["limits_of_agreement"]
    for level, text in ((low, f"95 % limits {low:+.2f} to {high:+.2f}"), (high, None)):
        axes.axhline(level, color="#d55e00", linewidth=1, linestyle="--", label=text)
    axes.legend(loc="best")
