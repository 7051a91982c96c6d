"""What the demo's subscriber receives, as lines. On a terminal the readings are a live table."""

from typing import Any, TypeAlias

from rich import box
from rich.live import Live
from rich.table import Table
from rich.text import Text

from drivers.simulator.presets import PRESETS
from vitald.commands.reports.summary import duration
from vitald.commands.reports.text import cell

Json: TypeAlias = dict[str, Any]

_COLOURS = {
    "measuring": "green",
    "moving": "yellow",
    "poor_signal": "yellow",
    "breathing_pause": "red",
    "sensor_fault": "red",
}
_LINE = "{:<16} {:>6}  {:<15} heart {:>10}  respiration {:>9}  distance {}"
_CAPTION = "Each rate is followed by its confidence."


class Display:
    def __init__(self, live: Live | None) -> None:
        self._live = live
        self._rows: dict[str, list[list[Text]]] = {}

    def state(self, sensor: str, reading: Json) -> None:
        people = [(f"{sensor} #{one['id']}", one) for one in reading["subjects"]]
        zones = [(f"{sensor} {name}", zone) for name, zone in reading["zones"].items()]
        people = zones or (people if len(people) > 1 else [(sensor, reading)])
        self._rows[sensor] = [_row(name, reading["t"], person) for name, person in people]
        if not self._live:
            say("\n".join(_LINE.format(*map(str, row)) for row in self._rows[sensor]))
            return
        table = Table("Sensor", "Signal", "Status", box=box.SIMPLE_HEAD, caption=_CAPTION)
        for heading in ("Heart /min", "Breaths /min", "Distance"):
            table.add_column(heading, justify="right")
        for row in (row for name in sorted(self._rows) for row in self._rows[name]):
            table.add_row(*row)
        self._live.update(table)

    def event(self, sensor: str, event: Json) -> None:
        detail = f"person {event['subject']}" if event["subject"] else event["reason"] or ""
        say(f"{sensor:<16} {event['t']:>4} s  event: {event['event_type']} {detail}".rstrip())

    def summary(self, sensor: str, stay: Json) -> None:
        say(
            f"Last stay of {sensor} (simulated): present {duration(stay['present_s'] // 60 * 60)}, "
            f"trips {stay['times_away']}, pauses {stay['pauses']}, "
            f"heart {cell(stay['heart_rate']['median'], 1)}, "
            f"respiration {cell(stay['respiration_rate']['median'], 1)}"
        )


def say(line: str) -> None:
    """rich puts it above the table."""
    print(line, flush=True)


def legend(scene: str) -> str:
    people = PRESETS[scene].scene.people
    truth = ", ".join(f"{person.heart_rate:g} and {person.respiration_rate:g}" for person in people)
    return f"{scene}: {PRESETS[scene].summary}" + (f" (set to {truth} a minute)" if truth else "")


def _row(name: str, t: int, person: Json) -> list[Text]:
    status = Text(person["status"].replace("_", " "), _COLOURS.get(person["status"], "dim"))
    row = [Text(name), Text(f"{t} s"), status]
    for vital in ("heart", "respiration"):
        rate, confidence = person[f"{vital}_rate"], person[f"{vital}_confidence"]
        sure = "" if rate is None or confidence is None else f" {confidence:4.0%}"
        row.append(Text.assemble((cell(rate, 1), "bold"), (sure, "dim")))
    return [*row, Text("-" if person["distance_m"] is None else f"{person['distance_m']:.2f} m")]
