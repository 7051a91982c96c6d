"""Simulated radars, and named scenes for the demo and for `vitald simulate`."""

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from drivers.radar import Radar
from drivers.simulator.scene import Curtain, Fan, Mover, Person, Receiver, Reflector, Scene
from firmware_interfaces.bgt60.samples import RX_M

_ACROSS_M = np.linspace(-0.4, 0.4, 5).tolist()
_UP_M = np.linspace(-0.3, 0.3, 5).tolist()
_BGT60 = Radar(
    kind="adc",
    rate_hz=40,
    carrier_hz=60.75e9,
    frame_shape=(3, 1, 128),
    start_hz=58e9,
    end_hz=63.5e9,
    adc_rate_hz=1e6,
    rx_m=RX_M,
)

RADARS = {
    "iq": Radar.cw(rate_hz=200, carrier_hz=24.125e9),
    "single_channel": Radar.cw(rate_hz=200, carrier_hz=24.125e9, channels=1),
    "phase_shifted": replace(
        Radar.cw(rate_hz=100, carrier_hz=2.4e9, channels=1), phase_shifter=True
    ),
    "pulsed": Radar(
        kind="profiles",
        rate_hz=40,
        carrier_hz=60.5e9,
        frame_shape=(1, 32),
        bin_m=0.06,
        first_bin_m=0.2,
    ),
    "fmcw": replace(
        _BGT60, rate_hz=80, carrier_hz=60.5e9, start_hz=58.5e9, end_hz=62.5e9, rx_m=None
    ),
    "bgt60": _BGT60,
    "mimo": Radar(
        kind="sweeps",
        rate_hz=20,
        carrier_hz=2e9,
        frame_shape=(10, 10, 126),
        freqs_hz=tuple(np.linspace(1.75e9, 2.25e9, 126).tolist()),
        tx_m=tuple((x, 0.0, z) for x in (-0.4, 0.4) for z in _UP_M),
        rx_m=tuple((x, 0.0, z) for z in (-0.3, 0.3) for x in _ACROSS_M),
        wall_thickness_m=0.12,
        wall_permittivity=5.1,
    ),
}


@dataclass(frozen=True)
class Preset:
    summary: str
    radar: str
    scene: Scene
    people: int | None = None
    """The `people` option that a monitor needs to see everyone."""
    sides: tuple[Literal["left", "right"], ...] = ()
    """Those that the demo makes zones of."""


PRESETS = {
    "sitting": Preset("one person before an I/Q radar", "iq", Scene(people=(Person(),))),
    "visit": Preset(
        "a person comes, shifts at 70 s, holds their breath at 120 s and leaves at 200 s",
        "iq",
        Scene(people=(Person(arrives_s=15, moves=((70, 6),), holds=((120, 25),), leaves_s=200),)),
    ),
    "empty": Preset("nobody", "iq", Scene()),
    "draught": Preset(
        "nobody, but a fan and a curtain",
        "iq",
        Scene(fans=(Fan(strength=0.4),), curtains=(Curtain(distance_m=1.6, strength=0.6),)),
    ),
    "single_channel": Preset(
        "one person before a radar without Q",
        "single_channel",
        Scene(people=(Person(heart_rate=76, respiration_rate=16, breath_depth_mm=2),)),
    ),
    "fmcw": Preset(
        "one person at 1.1 m from an FMCW radar",
        "fmcw",
        Scene(people=(Person(distance_m=1.1, heart_rate=62, respiration_rate=12),)),
    ),
    "two_ranges": Preset(
        "two people at 0.8 and 1.5 m from an FMCW radar",
        "fmcw",
        Scene(
            people=(
                Person(distance_m=0.8, heart_rate=64, respiration_rate=12),
                Person(distance_m=1.5, heart_rate=82, respiration_rate=18, strength=1 / 3),
            )
        ),
    ),
    "couple": Preset(
        "two sleepers at one range, told apart by angle; the left one gets up at 150 s",
        "bgt60",
        Scene(
            people=(
                Person(position_m=(-0.35, 0.9, 0), heart_rate=56, trips=((150, 60),)),
                Person(position_m=(0.35, 0.9, 0), heart_rate=73, respiration_rate=17),
            ),
            mattress_share=0.02,
        ),
        sides=("left", "right"),
    ),
    "two_hearts": Preset(
        "two people side by side on one CW channel",
        "single_channel",
        Scene(
            people=(
                Person(distance_m=0.4, heart_rate=99.5, respiration_rate=17, breath_depth_mm=2),
                Person(distance_m=0.43, heart_rate=78.1, respiration_rate=13, breath_depth_mm=2),
            )
        ),
        people=2,
    ),
    "phase_sweep": Preset(
        "two movers at the same range, told apart by a phase shifter",
        "phase_shifted",
        Scene(
            movers=(
                Mover(distance_m=1.0, frequency_hz=0.2, travel_mm=6),
                Mover(distance_m=1.012, frequency_hz=0.3, travel_mm=6),
            )
        ),
        people=2,
    ),
    "through_wall": Preset(
        "three people behind 12 cm of brick, seen by a MIMO array",
        "mimo",
        Scene(
            people=(
                Person(position_m=(-0.3, 2.0, -0.1), heart_rate=66, respiration_rate=13),
                Person(position_m=(0.5, 2.0, -0.06), heart_rate=78, respiration_rate=17),
                Person(position_m=(1.0, 2.0, 0.05), heart_rate=90, respiration_rate=21),
            ),
            clutter=(
                Reflector(distance_m=0.15, strength=30),
                Reflector(distance_m=3.6, strength=3),
            ),
            receiver=Receiver(noise=0.1, drift=0.0002),
        ),
    ),
}
