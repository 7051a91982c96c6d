"""`vitald simulate`: a simulated recording with its references."""

import argparse
import math
import os
import shutil
import sys
import zipfile
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Annotated

import numpy as np
from numpy.lib import format as npy_format
from pydantic import Field, NonNegativeInt, PositiveFloat

from drivers.base import Settings
from drivers.files.arrays.meaning import NUMBERS, TABLES
from drivers.files.arrays.stored import spans
from drivers.simulator import Simulation
from drivers.simulator.driver import SimulatorSettings
from drivers.simulator.night import NIGHT_S, plan_night
from drivers.simulator.presets import PRESETS, RADARS, Preset
from drivers.simulator.scene import HeartRate, RespirationRate
from vitald.commands.common.flags import UsageError, add_flags, from_flags, list_scenes
from vitald.errors import UserError, printable

_USUAL_DURATION_S = 240
_SCENES = {name: preset.summary for name, preset in PRESETS.items()} | {
    "night": "a sleeper who turns, gets up, pauses and lies covered; each seed is another night"
}


class Variation(Settings):
    duration: Annotated[float, Field(ge=1, le=7 * 86400)] | None = None
    """Seconds of signal. By default 240, and eight hours for the night."""
    seed: NonNegativeInt = 0
    """The same seed gives the same samples."""
    rate_hz: PositiveFloat | None = None
    """Samples or frames a second, in place of the radar's usual rate."""
    carrier_hz: PositiveFloat | None = None
    """In place of a CW or pulsed radar's usual frequency."""
    heart_rate: HeartRate | None = None
    """Of the first person, a minute."""
    respiration_rate: RespirationRate | None = None
    """Of the first person, a minute."""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    list_scenes(parser, _SCENES)
    parser.add_argument("output", type=Path, metavar="FILE.npz")
    parser.add_argument(
        "--scene", choices=_SCENES, default="sitting", metavar="NAME", help="default: sitting"
    )
    parser.add_argument("--radar", choices=RADARS, help="in place of the scene's usual radar")
    parser.add_argument("--force", action="store_true", help="replace the file if it exists")
    add_flags(parser, "variations", Variation)


def run(args: argparse.Namespace) -> int:
    path: Path = args.output
    variation = from_flags(Variation, args)
    if path.suffix != ".npz":
        raise UsageError(f"{path}: the name must end in .npz")
    if os.path.lexists(path) and not args.force:
        raise UserError(f"{path} exists: choose another name, or give --force")
    duration_s = variation.duration or (NIGHT_S if args.scene == "night" else _USUAL_DURATION_S)
    preset = _preset(args.scene, variation, duration_s)
    settings = from_flags(
        SimulatorSettings,
        args,
        scene=None,
        room=preset.scene,
        radar=args.radar or preset.radar,
        seed=variation.seed,
    )
    simulation = settings.make_simulation()
    count = math.ceil(duration_s * simulation.radar.rate_hz)
    size = simulation.read(0).itemsize * math.prod(simulation.radar.frame_shape) * count
    try:
        if size > (free := shutil.disk_usage(path.parent).free):
            raise UserError(
                f"{path} would take {size / 1e6:,.0f} MB, and {free / 1e6:,.0f} are free: "
                "give a shorter --duration"
            )
        # A failure leaves no half of a file, and whatever was there before.
        with TemporaryDirectory(prefix=".", dir=path.parent) as folder:
            _write(draft := Path(folder, path.name), simulation, count)
            draft.replace(path)
    except OSError as error:
        raise UserError(f"cannot write {path}: {error.strerror}") from error
    advice = f"; analyze it with --people {preset.people}" if preset.people else ""
    if simulation.radar.phase_shifter:
        advice = "; the shifter stays at 0°, as only `vitald record` can capture a sweep"
    print(printable(f"{path}: {duration_s:g} s; {preset.summary}{advice}"), file=sys.stderr)
    return 0


def _preset(name: str, variation: Variation, duration_s: float) -> Preset:
    rates = variation.model_dump(include={"heart_rate", "respiration_rate"}, exclude_none=True)
    if name == "night":
        try:
            night = plan_night(variation.seed, duration_s, **rates)
        except ValueError as error:
            raise UsageError(f"--duration: {error}") from error
        return Preset(night.describe(), "iq", night.scene)
    scene = PRESETS[name].scene
    if rates:
        if not scene.people:
            raise UsageError(f"nobody is in the scene {name} to take these rates")
        people = (scene.people[0].model_copy(update=rates), *scene.people[1:])
        scene = scene.model_copy(update={"people": people})
    return replace(PRESETS[name], scene=scene)


def _write(path: Path, simulation: Simulation, count: int) -> None:
    radar = simulation.radar
    header = npy_format.header_data_from_array_1_0(simulation.read(0))
    with zipfile.ZipFile(path, "w") as archive:
        with archive.open(f"{radar.kind}.npy", "w", force_zip64=True) as member:
            shape = (count, *radar.frame_shape)
            npy_format.write_array_header_1_0(member, header | {"shape": shape})
            for start, stop in spans(0, count, math.prod(radar.frame_shape)):
                member.write(simulation.read(stop - start).tobytes())
        geometry = ("carrier_hz", *NUMBERS[radar.kind], *TABLES.get(radar.kind, ()))
        arrays = {"fs": float(radar.rate_hz)} | {key: getattr(radar, key) for key in geometry}
        for person in range(len(simulation.scene.people or simulation.scene.movers) or 1):
            prefix = f"ref_person{person + 1}_" if person else "ref_"
            for key, value in simulation.references(count / radar.rate_hz, person).items():
                arrays[key.replace("ref_", prefix)] = value
        for key, value in arrays.items():
            if value is not None:
                with archive.open(f"{key}.npy", "w") as member:
                    npy_format.write_array(member, np.asarray(value), allow_pickle=False)
