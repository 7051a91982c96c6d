"""A Keysight E36312A that refuses what the supply would refuse, and a phase shifter on it."""

import math
import re
import threading
import time
from dataclasses import dataclass, field

import numpy as np

from drivers.simulator import Simulation
from tests.emulators.pty import PtyDevice

IDENTITY = "Keysight Technologies,E36312A,MY59000001,2.1.0-1.0.4-1.12"
LONG_FORMS = (
    "SOURce VOLTage CURRent OUTPut MEASure PROTection TRIPped CLEar STATe SYSTem ERRor LOCal "
    "REMote INSTrument NSELect TRACk COUPle CHANnel"
)
SHORT_FORMS = {word.upper(): re.sub("[a-z]", "", word) for word in LONG_FORMS.split()}
SETTINGS = {"VOLT": "volts", "CURR": "amperes", "VOLT:PROT": "protection"}
LOW_LIMITS = {"volts": (0, 6.18), "amperes": (0.002, 5.15), "protection": (0.5, 6.6)}
HIGH_LIMITS = {"volts": (0, 25.75), "amperes": (0.001, 1.03), "protection": (0.5, 27.5)}


class Refused(Exception):
    pass


@dataclass
class Channel:
    limits: dict
    amperes: float
    protection: float
    volts: float = 0.0
    on: bool = False
    tripped: bool = False
    load_ohms: float = 1e5
    steps: list = field(default_factory=lambda: [(-math.inf, 0.0, 0.0)])
    """Time, voltage then, and voltage aimed at, for every change."""

    @property
    def aim(self):
        live = self.on and not self.tripped
        return min(self.volts, self.amperes * self.load_ohms) if live else 0.0


class PowerSupply:
    """The instrument behind either link. The voltage creeps to its setting with `slew_s`."""

    def __init__(self, slew_s=0.002):
        self.slew_s = slew_s
        self.identity = IDENTITY
        self.pairing = "OFF"
        self.switched_together = ()
        self.unknown = set()
        """Headers that this firmware does not have."""
        self.silent = False
        self.lines = []
        self.errors = []
        self.channels = {}
        self._lock = threading.RLock()
        self._reset()

    def _reset(self):
        self.selected = 1
        self.channels[1] = Channel(LOW_LIMITS, 5, 6.6)
        self.channels.update({n: Channel(HIGH_LIMITS, 1, 27.5) for n in (2, 3)})

    def terminal_volts(self, number, time_s=None):
        time_s = time.monotonic() if time_s is None else time_s
        with self._lock:
            at_s, was, aim = next(s for s in self.channels[number].steps[::-1] if s[0] <= time_s)
        return aim + (was - aim) * math.exp((at_s - time_s) / self.slew_s)

    def execute(self, line):
        """The reply to one line, which is empty unless it held a query that succeeded."""
        if self.silent:
            return b""
        replies = []
        with self._lock:
            self.lines.append(line)
            for command in filter(None, line.strip().split(";")):
                try:
                    replies.append(self._obey(command.strip()))
                except Refused as refusal:
                    self.errors.append(str(refusal))
                self._regulate()
        reply = ";".join(filter(None, replies))
        return f"{reply}\n".encode() if reply else b""

    def _regulate(self):
        for number, channel in self.channels.items():
            channel.tripped |= channel.aim > channel.protection
            if channel.aim != channel.steps[-1][2]:
                channel.steps.append((time.monotonic(), self.terminal_volts(number), channel.aim))

    def _obey(self, command):
        header, _, rest = command.upper().partition(" ")
        nodes = (SHORT_FORMS.get(node, node) for node in header.strip(":?").split(":"))
        name = ":".join(node for node in nodes if node not in ("SOUR", "STAT"))
        name += "?" * header.endswith("?")
        if name in self.unknown:
            raise Refused('-113,"Undefined header"')
        match name:
            case "*IDN?":
                return self.identity
            case "*OPC?":
                return "1"
            case "SYST:ERR?":
                return self.errors.pop(0) if self.errors else '+0,"No error"'
            case "OUTP:PAIR?":
                return self.pairing
            case "OUTP:TRAC?":
                return "0"
            case "OUTP:COUP:CHAN?":
                names = ",".join(f"CH{number}" for number in self.switched_together)
                return "ALL" if len(self.switched_together) == 3 else names or "NONE"
            case "*CLS":
                self.errors.clear()
            case "*RST":
                self._reset()
            case "INST:NSEL":
                self.selected = int(_number(rest, (1, 3)))
            case "SYST:LOC" | "SYST:REM":
                pass
            case _:
                value, numbers = self._split(rest.strip())
                return ",".join(filter(None, [self._on_channel(name, value, n) for n in numbers]))
        return None

    def _split(self, rest):
        if "@" not in rest:
            return rest, [self.selected]
        if not (match := re.fullmatch(r"(?:(\S+), ?)?\(@([1-3](?:[,:][1-3])*)\)", rest)):
            raise Refused('-102,"Syntax error"')
        spans = (part.split(":") for part in match[2].split(","))
        return match[1], [n for span in spans for n in range(int(span[0]), int(span[-1]) + 1)]

    def _on_channel(self, name, value, number):
        channel = self.channels[number]
        match name:
            case "VOLT" | "CURR" | "VOLT:PROT":
                setattr(channel, SETTINGS[name], _number(value, channel.limits[SETTINGS[name]]))
            case "VOLT?" | "CURR?" | "VOLT:PROT?":
                return f"{getattr(channel, SETTINGS[name[:-1]]):+.8E}"
            case "OUTP" if value in ("ON", "1") and channel.tripped:
                raise Refused('+729,"Not allow to enable output"')
            case "OUTP" if value in ("ON", "1", "OFF", "0"):
                for each in (
                    self.switched_together if number in self.switched_together else [number]
                ):
                    self.channels[each].on = value in ("ON", "1")
            case "OUTP?":
                return str(int(channel.on and not channel.tripped))
            case "MEAS:VOLT?":
                return f"{self.terminal_volts(number):+.8E}"
            case "MEAS:CURR?":
                return f"{self.terminal_volts(number) / channel.load_ohms:+.8E}"
            case "VOLT:PROT:TRIP?":
                return str(int(channel.tripped))
            case "VOLT:PROT:CLE" | "OUTP:PROT:CLE":
                channel.tripped = False
            case _:
                raise Refused('-113,"Undefined header"')
        return None


def _number(text, limits):
    try:
        number = float(text)
    except (TypeError, ValueError):
        raise Refused('-104,"Data type error"') from None
    if not limits[0] <= number <= limits[1]:
        raise Refused('-222,"Data out of range"')
    return round(number, 3)


def pulsar_deg(volts):
    return float(np.interp(volts, (0, 2.2, 4, 5, 10), (-178, -50, 44, 82, 182)))


class ShiftedRadar(PtyDevice):
    """A single-channel radar that prints its samples, with a Pulsar on output 2 of the supply."""

    def __init__(self, link, supply, scene, radar, speed):
        super().__init__(link)
        self.supply = supply
        self.speed = speed
        self.simulation = Simulation(scene, radar)

    def tick(self, elapsed_s):
        simulation = self.simulation
        due = int(elapsed_s * self.speed * simulation.radar.rate_hz)
        if (count := min(due - simulation.position, 200)) > 0:
            simulation.phase_deg = pulsar_deg(self.supply.terminal_volts(2))
            self.send("".join(f"{value:.5f}\n" for (value,) in simulation.read(count)).encode())
