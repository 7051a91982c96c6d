"""What the demo's subscriber receives: a live table on a terminal, and plain lines elsewhere."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, TypeAlias

from rich import box
from rich.console import Console, Group
from rich.live import Live
from rich.table import Table
from rich.text import Text

from drivers.simulator.presets import PRESETS
from vitald.commands.reports.summary import duration

Json: TypeAlias = dict[str, Any]
Display: TypeAlias = "Lines | Board"

_EVENTS_SHOWN = 5
_COLOURS = {
    "measuring": "green",
    "moving": "yellow",
    "poor_signal": "yellow",
    "breathing_pause": "red",
    "sensor_fault": "red",
}


@contextmanager
def open_display(scenes: list[str]) -> Iterator[Display]:
    console = Console()
    if not sys.stdout.isatty() or console.is_dumb_terminal:
        lines = Lines()
        for scene in scenes:
            lines.say(_legend(scene))
        yield lines
        return
    board = Board(scenes)
    with Live(board, console=console):
        yield board


class Lines:
    def say(self, line: str) -> None:
        print(line, flush=True)

    def reading(self, sensor: str, reading: Json) -> None:
        for name, person in _people(sensor, reading):
            self.say(
                f"{name:<16} t={reading['t']:<4} {person['status']:<15} "
                f"heart {_number(person['heart_rate']):>5}  "
                f"respiration {_number(person['respiration_rate']):>4}  "
                f"distance {_distance(person)}"
            )

    def event(self, sensor: str, event: Json) -> None:
        self.say(_event_line(sensor, event))

    def stay(self, sensor: str, stay: Json) -> None:
        self.say(_stay_line(sensor, stay))


class Board:
    """rich draws it from a thread of its own, so what it reads is replaced and never changed."""

    def __init__(self, scenes: list[str]) -> None:
        self._heading: tuple[str, ...] = ()
        self._rows: dict[str, list[list[Text]]] = {scene: [] for scene in scenes}
        self._events: tuple[str, ...] = ()
        self._stays: dict[str, str] = {}

    def say(self, line: str) -> None:
        self._heading += (line,)

    def reading(self, sensor: str, reading: Json) -> None:
        if sensor in self._rows:
            self._rows[sensor] = [
                [
                    Text(name),
                    Text(f"{reading['t']} s"),
                    Text(person["status"].replace("_", " "), _COLOURS.get(person["status"], "dim")),
                    _rate(person["heart_rate"], person["heart_confidence"]),
                    _rate(person["respiration_rate"], person["respiration_confidence"]),
                    Text(_distance(person)),
                ]
                for name, person in _people(sensor, reading)
            ]

    def event(self, sensor: str, event: Json) -> None:
        self._events = (*self._events, _event_line(sensor, event))[-_EVENTS_SHOWN:]

    def stay(self, sensor: str, stay: Json) -> None:
        if sensor in self._rows:
            self._stays = self._stays | {sensor: _stay_line(sensor, stay)}

    def __rich__(self) -> Group:
        table = Table("Sensor", "Signal", "Status", box=box.SIMPLE_HEAD)
        for heading in ("Heart /min", "Breaths /min", "Distance"):
            table.add_column(heading, justify="right")
        notes = ["Each rate is followed by its confidence.", *map(_legend, self._rows)]
        for sensor, rows in self._rows.items():
            for row in rows or [[Text(sensor), Text(""), Text("loading", "dim")]]:
                table.add_row(*row)
        if not all(self._rows.values()):
            notes.append("The first start compiles the kernels, which takes a while.")
        return Group(
            *map(Text, self._heading),
            table,
            *map(Text, self._stays.values()),
            *(Text(note, "dim") for note in notes),
            Text(""),
            *map(Text, self._events),
        )


def _legend(scene: str) -> str:
    people = PRESETS[scene].scene.people
    truth = ", ".join(f"{person.heart_rate:g} and {person.respiration_rate:g}" for person in people)
    return f"{scene}: {PRESETS[scene].summary}" + (f" (set to {truth} a minute)" if truth else "")


def _people(sensor: str, reading: Json) -> list[tuple[str, Json]]:
    if reading["zones"]:
        return [(f"{sensor} {name}", zone) for name, zone in reading["zones"].items()]
    subjects = reading["subjects"]
    return [(f"{sensor} #{s['id']}", s) for s in subjects] if subjects[1:] else [(sensor, reading)]


def _event_line(sensor: str, event: Json) -> str:
    detail = f"person {event['subject']}" if event["subject"] else event["reason"] or ""
    return f"{sensor:<16} t={event['t']:<4} event: {event['event_type']} {detail}".rstrip()


def _stay_line(sensor: str, stay: Json) -> str:
    return (
        f"Last stay of {sensor} (simulated): present {duration(stay['present_s'] // 60 * 60)}, "
        f"trips {stay['times_away']}, pauses {stay['pauses']}, "
        f"heart {_number(stay['heart_rate']['median'])}, "
        f"respiration {_number(stay['respiration_rate']['median'])}"
    )


def _number(value: float | None) -> str:
    return "-" if value is None else f"{value:.1f}"


def _distance(person: Json) -> str:
    return "-" if person["distance_m"] is None else f"{person['distance_m']:.2f} m"


def _rate(rate: float | None, confidence: float | None) -> Text:
    sure = "" if rate is None or confidence is None else f" {confidence:4.0%}"
    return Text.assemble((_number(rate), "bold"), (sure, "dim"))
