"""What is in a simulated room. Times count from the start of the simulation."""

from typing import Annotated, Literal, TypeAlias

from pydantic import Field, NonNegativeFloat, PositiveFloat

from drivers.base import Settings
from drivers.radar import Position

Span: TypeAlias = tuple[NonNegativeFloat, PositiveFloat]
"""Start and duration, in seconds."""
HeartRate: TypeAlias = Annotated[float, Field(ge=20, le=300)]
RespirationRate: TypeAlias = Annotated[float, Field(ge=2, le=120)]


class Thing(Settings):
    distance_m: Annotated[float, Field(gt=0, le=100)] = 1.0
    """Straight ahead, unless `position_m` is given."""
    position_m: Position | None = None
    strength: NonNegativeFloat = 1.0
    """Amplitude of its main echo at the receiver."""

    @property
    def place_m(self) -> Position:
        return self.position_m or (0.0, self.distance_m, 0.0)


class Person(Thing):
    heart_rate: HeartRate = 68
    respiration_rate: RespirationRate = 14
    breath_depth_mm: NonNegativeFloat = 4.0
    pulse_depth_mm: NonNegativeFloat = 0.25
    unevenness: Annotated[float, Field(ge=0, le=0.3)] = 0.05
    """Relative spread of the length of a breath. Its depth spreads twice as much."""
    sinus_arrhythmia: Annotated[float, Field(ge=0, le=0.2)] = 0.03
    """Relative swing of the heart rate with each breath."""
    scatterers: Annotated[int, Field(ge=1, le=16)] = 4
    speckle: NonNegativeFloat = 1.0
    """The strength of all points but the first. From about 3 on they can cancel it."""
    spread: Annotated[float, Field(gt=0, le=5)] = 1.0
    """How far apart the points lie. At 2 they span a trunk, 0.4 m across."""
    sway_m: NonNegativeFloat = 0.0005
    """The farthest that the body drifts to and fro."""
    arrives_s: NonNegativeFloat | None = None
    leaves_s: NonNegativeFloat | None = None
    moves: tuple[Span, ...] = ()
    holds: tuple[Span, ...] = ()
    """Breath holds. Each begins when the breath then under way ends."""
    heart_changes: tuple[tuple[NonNegativeFloat, HeartRate], ...] = ()
    """Time and new rate."""
    respiration_changes: tuple[tuple[NonNegativeFloat, RespirationRate], ...] = ()
    turns: tuple[Span, ...] = ()
    """Movements after which the chest shows differently, down to a fifth of its motion."""
    rolls: tuple[tuple[NonNegativeFloat, PositiveFloat, float], ...] = ()
    """Start, duration and metres to the right. Only a radar with `rx_m` sees the change."""
    in_step: bool = False
    """Breathes with the first person, a little after them."""
    trips: tuple[Span, ...] = ()
    """Times away, from getting up to starting back."""
    covered: tuple[Span, ...] = ()
    """Times in which bedding hides the pulse."""
    fidgets_per_minute: Annotated[float, Field(ge=0, le=60)] = 0.0
    """Twitches and shifts of a few millimetres, each over within two seconds."""
    restlessness_mm: NonNegativeFloat = 0.0
    """Root mean square of the ceaseless, rough motion of someone who is awake."""
    sighs: Annotated[float, Field(ge=0, le=0.5)] = 0.0
    """The share of breaths that are much deeper and longer."""
    inhale_share: Annotated[float, Field(ge=0.1, le=0.9)] | None = None
    """If given, each breath is two half cosines; 0.5 makes it a sine."""
    breath_rest: Annotated[float, Field(ge=0, le=0.6)] = 0.0
    """The share of each breath in which the chest lies still."""
    beat_shape: Literal["valves", "bursts", "ragged", "smooth", "recoil", "sine", "tone"] = "valves"
    """A push and two heart sounds; the same with loud sounds that are never twice alike; a few
    swings of any form; one soft bump; the same and a dip after it; nearly a sine; or just one."""
    rhythm: Literal["regular", "ectopic", "bigeminy", "trigeminy", "fibrillation"] = "regular"
    prematurity: Annotated[float, Field(gt=0, le=0.6)] | None = None
    """The share of an interval by which an early beat comes too soon, which also scales the
    spread of a fibrillation. By default, drawn."""
    heart_wander: Annotated[float, Field(ge=0, le=0.15)] = 0.01
    """Relative slow swing of the heart rate."""
    heart_jitter: Annotated[float, Field(ge=0, le=0.1)] = 0.012
    """Relative spread from beat to beat that does not follow the breath. With none, the beats are
    all of one size too."""


class Stirrer(Thing):
    """Something that moves without being alive. Outside its times it stands still."""

    starts_s: NonNegativeFloat = 0.0
    stops_s: NonNegativeFloat | None = None


class Mover(Stirrer):
    """A plate on a motor, as laboratories use in place of a chest."""

    frequency_hz: PositiveFloat = 0.25
    travel_mm: NonNegativeFloat = 8.5
    """Peak to peak."""


class Shaker(Stirrer):
    """A swinging foot, a pump or a washing machine: it repeats, but is no heart."""

    frequency_hz: PositiveFloat = 1.6
    travel_mm: NonNegativeFloat = 2.0
    """Peak to peak."""
    unevenness: Annotated[float, Field(ge=0, le=0.2)] = 0.02
    """Relative swing of its pace. Its travel swings five times as much."""
    harshness: Annotated[float, Field(ge=0, le=1)] = 0.0
    """Each harmonic over the one below it."""
    bed_share: NonNegativeFloat = 0.0
    """How much of its travel the people are shaken by."""
    motion: Literal["swing", "knock", "shuttle"] = "swing"
    """To and fro; one short jolt a cycle; or as a 3D printer's head, in runs of unlike strokes."""
    knock_s: PositiveFloat = 0.04
    """How long a jolt takes to peak. It rings for longer with `harshness`."""


class Fan(Stirrer):
    rotation_hz: PositiveFloat = 18.3
    swivel_period_s: PositiveFloat | None = None
    swivel_m: NonNegativeFloat = 0.05
    """How far the housing lies from the axis that it swivels about."""
    blades: Annotated[int, Field(ge=2, le=9)] = 3
    blade_travel_m: NonNegativeFloat = 0.02
    """To and from the radar in a turn, peak to peak."""
    speckle: NonNegativeFloat = 1.0
    """The strength of the blades' echoes."""
    compact: bool = False
    """The blades are alike, and swivel as one with the housing."""
    slip: NonNegativeFloat = 0.3
    """The turns by which it runs ahead of an even pace or behind it, root mean square."""


class Curtain(Stirrer):
    """Cloth in a draught: a damped pendulum driven by gusts."""

    frequency_hz: PositiveFloat = 0.35
    swing_m: NonNegativeFloat = 0.01
    """Root mean square."""
    quality: PositiveFloat | None = None
    """Of the pendulum. If given, the gusts are rough; otherwise they are smooth and it is 3."""
    gustiness: Annotated[float, Field(ge=0, le=2)] = 0.0
    """Spread of the logarithm of the draught's strength."""
    speckle: NonNegativeFloat = 1.0
    """The strength of all points but the first. With none it is one fold."""
    flutter: Annotated[float, Field(ge=0, le=1)] = 0.0
    """Spread of the logarithm of each point's echo, as the cloth turns."""


class Reflector(Thing):
    """Furniture or a wall."""


class Receiver(Settings):
    """Flaws of the radar. Levels are relative to an echo of strength 1."""

    noise: NonNegativeFloat = 0.01
    """Root mean square, in each value of each sample."""
    drift: NonNegativeFloat = 0.002
    """Slow wander of the offset, root mean square."""
    offset: tuple[float, float] = (0.6, -0.4)
    gain_imbalance: PositiveFloat = 1.08
    """Q over I."""
    phase_imbalance_deg: Annotated[float, Field(gt=-60, lt=60)] = 6.0
    mismatch: tuple[NonNegativeFloat, NonNegativeFloat] = (0.25, 0.15)
    """With `rx_m`, the most by which two receivers differ: in radians, and as a share of gain."""
    highpass_hz: PositiveFloat | None = None
    """Corner of an AC-coupled amplifier behind a CW radar."""


class Scene(Settings):
    seed: Annotated[int, Field(ge=0)] = 0
    people: tuple[Person, ...] = ()
    movers: tuple[Mover, ...] = ()
    shakers: tuple[Shaker, ...] = ()
    fans: tuple[Fan, ...] = ()
    curtains: tuple[Curtain, ...] = ()
    clutter: tuple[Reflector, ...] = (
        Reflector(distance_m=0.31, strength=1.5),
        Reflector(distance_m=1.37, strength=0.8),
    )
    mattress_share: Annotated[float, Field(ge=0, le=1)] = 0.0
    """How much of each person's motion the others are moved by."""
    receiver: Receiver = Receiver()
