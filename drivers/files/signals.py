"""A column of phase or displacement, as the I and Q that a radar would have given."""

import math
import re
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from drivers.base import Block
from drivers.files.base import RecordingError, Source, Stream, listed

_METRES = {"m": 1.0, "cm": 1e-2, "mm": 1e-3, "um": 1e-6}
# What a name may hold, and the signal that it then points to. The first that fits counts.
_CLUES = (
    *((rf"(?<![a-z]){unit}[)\]]?$", f"displacement_{unit}") for unit in ("mm", "cm", "um")),
    (r"[µμ]m[)\]]?$", "displacement_um"),
    (r"displ.*(?<![a-z])m[)\]]?$", "displacement_m"),
    (r"displ", "displacement_mm"),
    (r"(diff|delta|step|\bd).?ph(ase|i)|phase.?(diff|delta|step)", "phase_steps"),
    (r"(phase|angle|phi).*(deg|°)", "phase_deg"),
    # Seeed's and Hi-Link's modules call their phases total, breath and heart.
    (r"phase|angle|unwrap|(?<![a-z])(rad|phi|total)(?![a-z])", "phase"),
)


def suggest_signal(source: Source, name: str) -> None:
    """If the name of a column or an array points to something else than a mixer's output."""
    plain = re.sub(r"(in|quadrature).?phase", "", name.casefold())
    signal = next((signal for clue, signal in _CLUES if re.search(clue, plain)), None)
    if signal and source.hints.signal is None:
        source.notes.append(
            f"taking {listed([name])} as a mixer's output, though its name points to a "
            f"{signal.partition('_')[0]}: give --signal {signal}, or --signal mixer"
        )


def as_echo(source: Source, stream: Stream) -> Stream:
    radar, blocks = stream
    if (signal := source.hints.signal or "mixer") == "mixer":
        return stream
    if radar.kind != "iq" or radar.frame_shape != (1,):
        raise RecordingError(f"--signal {signal} is for one column: choose it with --columns")
    unit = signal.rpartition("_")[2]
    radians = math.pi / 180 if unit == "deg" else 1.0
    if unit in _METRES:
        radians = 4 * math.pi * _METRES[unit] / radar.wavelength_m

    def echoes() -> Iterator[Block]:
        reached = 0.0
        for block in blocks:
            phase = radians * block.samples[:, 0].astype(np.float64)
            known = np.isfinite(phase)
            if "steps" in signal:
                phase = reached + np.cumsum(np.where(known, phase, 0))
                reached = float(phase[-1])
            phase[~known] = np.nan
            yield replace(block, samples=np.column_stack([np.cos(phase), np.sin(phase)]))

    return replace(radar, frame_shape=(2,), rails=None, phase_only=True), echoes()
