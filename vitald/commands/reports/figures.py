"""The figures of `analyze` and `evaluate`. Matplotlib is imported only to draw one."""

from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from vitald.analysis.private_files import private_file
from vitald.analysis.scoring import TOLERANCES, Score
from vitald.commands.reports.summary import duration
from vitald.commands.reports.text import printable
from vitald.commands.reports.timeline import Timeline
from vitald.errors import UserError, import_extra
from vitald.reading import Status
from vitald.summary.stays import Figures, Stay

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_SUFFIXES = (".png", ".svg", ".pdf", ".jpg")
# From Okabe and Ito's palette, which colour-blind readers can tell apart.
_STATUS_COLOURS = {
    Status.STARTING: "#dddddd",
    Status.ABSENT: "#888888",
    Status.MOVING: "#e69f00",
    Status.MEASURING: "#009e73",
    Status.POOR_SIGNAL: "#f0e442",
    Status.BREATHING_PAUSE: "#0072b2",
    Status.SENSOR_FAULT: "#d55e00",
}
_MARKERS = "o^sDv<>P"
# Beyond this length, a brief status would be too thin to see in one strip, and dots would merge.
_LONG_S = 1800
# As a share of the width: about two pixels.
_NARROWEST_MARK = 0.0016
# The papers' methods give none, which is not the same as a confidence of 0.
_NO_CONFIDENCE_RGBA = (0.4, 0.4, 0.4, 1.0)
# Slots longer than this hold too much of a breath to trace it, so its extent is drawn.
_LONGEST_TRACED_SLOT_S = 0.5
# A steady rate should look steady, so an axis spans at least this many a minute.
_LEAST_SPAN = {"Heart": 20, "Respiration": 8, "Variability": 30}


def check_figure_path(path: Path) -> None:
    """Fail before the work is done, not after it."""
    if path.suffix.lower() not in _SUFFIXES:
        raise UserError(f"--plot {path}: the name must end in one of {', '.join(_SUFFIXES)}")
    if not path.parent.is_dir():
        raise UserError(f"--plot {path}: there is no folder {path.parent}")
    import_extra("matplotlib", "plot", "--plot")


def draw_timeline(timeline: Timeline, title: str, path: Path) -> None:
    long, varied = timeline.seconds > _LONG_S, bool(np.isfinite(timeline.variability.low).any())
    heights = [2 if long else 3, 3, 3, *[2] * varied, 2 if long else 0.6]
    figure = _figure(12, 8 + varied)
    motion, heart, respiration, *_, status = panels = figure.subplots(
        len(heights), sharex=True, height_ratios=heights
    )
    length_s = max(timeline.seconds, 1)
    unit, unit_s = ("h", 3600) if length_s > 7200 else ("min", 60) if length_s > 600 else ("s", 1)
    _set_title(figure, printable(title))
    _draw_motion(motion, timeline, unit_s)
    _draw_rates(heart, "Heart", timeline, 0, unit_s)
    scale = _draw_rates(respiration, "Respiration", timeline, 2, unit_s)
    figure.colorbar(scale, ax=[heart, respiration], label="Confidence", pad=0.01, aspect=35)
    if varied:
        _draw_variability(panels[3], timeline, unit_s)
    if long:
        _draw_status_lanes(status, timeline, unit_s)
    else:
        _draw_statuses(status, timeline, unit_s)
        figure.legend(*status.get_legend_handles_labels(), loc="outside lower center", ncols=7)
    if stay := timeline.longest_stay:
        motion.set_title(_describe_stay(stay), loc="left", fontsize="medium")
        vitals = (stay.heart_rate, stay.respiration_rate, stay.hrv_rmssd_ms)
        for axes, figures in zip(panels[1:-1], vitals, strict=False):
            axes.set_title(_describe_figures(figures), loc="left", fontsize="medium")
    status.set(xlim=(0, length_s / unit_s), xlabel=f"Time ({unit})")
    figure.align_ylabels(panels[:-1] if long else panels)
    _save(figure, path)


def draw_bland_altman(scores: dict[str, Score], path: Path) -> None:
    """A row for each of the labelled scores, and a column for each rate that has references."""
    rates = [name for name in TOLERANCES if name in next(iter(scores.values())).pairs]
    if not rates:
        raise UserError("--plot needs references of a rate, and these recordings have none")
    figure = _figure(6 * len(rates), 3.8 * len(scores))
    grid = figure.subplots(len(scores), len(rates), squeeze=False)
    for row, (label, score) in zip(grid, scores.items(), strict=True):
        for axes, rate in zip(row, rates, strict=True):
            _draw_agreement(axes, label, rate, score)
    _save(figure, path)


def _figure(width_in: float, height_in: float) -> "Figure":
    from matplotlib.figure import Figure

    return Figure(figsize=(width_in, height_in), dpi=130, layout="constrained")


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


def _draw_motion(axes: "Axes", timeline: Timeline, unit_s: float) -> None:
    motion = timeline.motion
    times, low, high = motion.times_s / unit_s, motion.low[:, 0], motion.high[:, 0]
    axes.set(ylabel="Chest motion\n(arbitrary units)", yticks=[])
    if np.isnan(low).all():
        _say(axes, "nobody found")
    elif motion.slot_s <= _LONGEST_TRACED_SLOT_S:
        axes.plot(times, motion.mean[:, 0], linewidth=0.8, color="#333333")
    else:
        axes.fill_between(times, low, high, linewidth=0.4, color="#333333")
    # Body movements are far larger than breaths, and may run off the scale.
    if np.isfinite(low).any() and (reach := np.nanpercentile(np.abs([low, high]), 85)) > 0:
        axes.set_ylim(-2.5 * reach, 2.5 * reach)


def _draw_rates(axes: "Axes", name: str, timeline: Timeline, column: int, unit_s: float) -> Any:
    """Returns the colour scale of the confidence."""
    scale = axes.scatter([], [], c=[], cmap="viridis_r", vmin=0, vmax=1)
    drawn = 0
    for rank, person in enumerate(timeline.people):
        rates, confidences = person.mean[:, column : column + 2].T
        if not (known := np.isfinite(rates)).any():
            continue
        drawn += 1
        times = person.times_s[known] / unit_s
        if person.slot_s > 1:
            low, high = person.low[known, column], person.high[known, column]
            axes.vlines(times, low, high, color="#bbbbbb", linewidth=0.5, zorder=0)
        label = f"person {rank + 1}" if rank else "main person"
        colours = scale.to_rgba(confidences[known])
        colours[np.isnan(confidences[known])] = _NO_CONFIDENCE_RGBA
        dots = _dots(timeline)
        axes.scatter(times, rates[known], c=colours, marker=_MARKERS[rank], label=label, **dots)
    axes.set_ylabel(f"{name} rate\n(a minute)")
    axes.grid(alpha=0.3)
    if drawn > 1:
        axes.legend(loc="upper left")
    if drawn:
        _widen(axes, _LEAST_SPAN[name])
    else:
        _say(axes, "no rate")
    return scale


def _draw_variability(axes: "Axes", timeline: Timeline, unit_s: float) -> None:
    slots = timeline.variability
    axes.scatter(slots.times_s / unit_s, slots.mean[:, 0], color="#333333", **_dots(timeline))
    axes.set_ylabel("Variability\n(RMSSD, ms)")
    axes.grid(alpha=0.3)
    _widen(axes, _LEAST_SPAN["Variability"])


def _dots(timeline: Timeline) -> dict[str, Any]:
    return {"s": 4 if timeline.seconds > _LONG_S else 12, "linewidths": 0}


def _widen(axes: "Axes", least_span: float) -> None:
    bottom, top = axes.get_ylim()
    margin = max(0, least_span - (top - bottom)) / 2
    axes.set_ylim(max(0, bottom - margin), top + margin)


def _describe_stay(stay: Stay) -> str:
    longest = f", the longest about {stay.longest_pause_s} s" if stay.pauses else ""
    return (
        f"Longest stay: present {duration(stay.present_s)}; moving {duration(stay.moving_s)}; "
        f"times away {stay.times_away}; breathing pauses {stay.pauses}{longest}"
    )


def _describe_figures(figures: Figures) -> str:
    named = {"median": figures.median, "lowest five minutes": figures.lowest}
    parts = [f"{name} {value:.1f}" for name, value in named.items() if value is not None]
    return "; ".join([*parts, f"known for {100 * figures.coverage:.0f} % of the time present"])


def _draw_status_lanes(axes: "Axes", timeline: Timeline, unit_s: float) -> None:
    """A lane for each status, in which even one second of it leaves a mark."""
    slots = timeline.statuses
    labels: list[str] = []
    narrowest = _NARROWEST_MARK * timeline.seconds / unit_s
    for status, seen in zip(Status, (slots.high > 0).T, strict=True):
        if seen.any():
            edges = np.flatnonzero(np.diff(np.r_[False, seen, False])) * slots.slot_s / unit_s
            runs = [(start, max(end - start, narrowest)) for start, end in edges.reshape(-1, 2)]
            lane = (len(labels) - 0.4, 0.8)
            axes.broken_barh(runs, lane, color=_STATUS_COLOURS[status], linewidth=0)
            labels.append(status.replace("_", " "))
    axes.set_yticks(range(len(labels)), labels)
    axes.set_ylim(len(labels) - 0.4, -0.6)
    axes.grid(axis="x", alpha=0.3)
    axes.set_axisbelow(True)


def _draw_statuses(axes: "Axes", timeline: Timeline, unit_s: float) -> None:
    """Where a slot holds several statuses, each takes its share of the height."""
    shares = np.nan_to_num(timeline.statuses.mean)
    edges = np.arange(len(shares) + 1) * timeline.statuses.slot_s / unit_s
    for status, share, top in zip(Status, shares.T, shares.cumsum(axis=1).T, strict=True):
        if share.any():
            colour, label = _STATUS_COLOURS[status], status.replace("_", " ")
            axes.stairs(top, edges, baseline=top - share, fill=True, color=colour, label=label)
    axes.set(ylabel="Status", yticks=[], ylim=(0, 1))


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
    opacity = 1 - 0.7**counts  # As if each value were drawn on its own.
    axes.scatter(pairs.mean(axis=1), np.diff(pairs)[:, 0], s=10, alpha=opacity, linewidths=0)
    axes.axhline(found["bias"], color="black", linewidth=1, label=f"bias {found['bias']:+.2f}")
    low, high = found["limits_of_agreement"]
    for level, text in ((low, f"95 % limits {low:+.2f} to {high:+.2f}"), (high, None)):
        axes.axhline(level, color="#d55e00", linewidth=1, linestyle="--", label=text)
    axes.legend(loc="best")
