#!/usr/bin/env python3
"""Check the BGT60TR13C register formulas against a folder of known answers.

The folder holds registers_sdk.json, registers_published.json and primitives.json. They come from
other people's software, so they are not part of this repository.
"""

import argparse
import json
import math
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from firmware_interfaces.bgt60.chirp import CLOCK_HZ, Pause, Ramp, Sequence
from firmware_interfaces.bgt60.registers import Analog, register_list
from firmware_interfaces.bgt60.samples import self_test_errors, unpack

THRESHOLD_SAMPLES = 4096

Comparison = tuple[str, Any, Any]
"""What is compared, our value and the known one."""


def compare_vector(vector: dict[str, Any]) -> Iterator[Comparison]:
    config = vector["config"]
    ramp = Ramp.nearest(
        config["start_frequency_Hz"],
        config["end_frequency_Hz"],
        config["sample_rate_Hz"],
        config["num_samples"],
    )
    sequence = Sequence.nearest(
        ramp,
        config["num_chirps"],
        config["chirp_repetition_time_s"],
        config["frame_repetition_time_s"],
    )
    analog = Analog(
        receivers=tuple(rx for rx in (1, 2, 3) if config["rx_mask"] >> (rx - 1) & 1),
        tx_power=config["tx_power_level"],
        gain_db=config["hp_gain_dB"] + config["vga_gain_dB"],
        highpass_hz=config["hp_cutoff_Hz"],
    )
    registers = register_list(sequence, analog, THRESHOLD_SAMPLES)
    ours = {f"{address:#04x}": f"{value:#08x}" for address, value in registers.items()}
    # Some published lists hold words that Infineon's own generator does not give either.
    exceptions = vector.get("differs_from_formula", {})
    known = vector["registers"] | {key: words["formula"] for key, words in exceptions.items()}
    for address in sorted(ours | known):
        yield f"register {address}", ours.get(address), known.get(address)
    derived = {
        "chirp_period_cycles": sequence.chirp_cycles,
        "frame_period_cycles": sequence.frame_cycles,
        "chirp_active_cycles": ramp.active_cycles,
        "slope_Hz_per_s": ramp.slope_hz_per_s,
        "adc_div": ramp.divider,
    }
    for name, value in vector.get("derived", {}).items():
        yield name, derived[name], value
    if period_s := vector.get("sdk_frame_period_s"):
        ours_s = sequence.frame_cycles / CLOCK_HZ
        within_float32 = math.isclose(ours_s, period_s, rel_tol=2**-23)
        yield "frame period", period_s if within_float32 else ours_s, period_s


def compare_primitives(known: dict[str, Any]) -> Iterator[Comparison]:
    packed = known["packed12"]
    yield "packing", unpack(bytes.fromhex(packed["hex"])).tolist(), packed["samples"]
    words = np.array(known["test_pattern_first_words"], np.uint16)
    yield "errors in the test sequence", self_test_errors(words), 0
    for timer in known["timers"]:
        yield f"timer {timer}", Pause(timer["count"], timer["shift"]).cycles, timer["cycles"]


def load_cases(folder: Path) -> dict[str, list[Comparison]]:
    primitives = json.loads((folder / "primitives.json").read_text())
    cases = {"primitives": list(compare_primitives(primitives))}
    for name in ("registers_sdk", "registers_published"):
        vectors = json.loads((folder / f"{name}.json").read_text())["vectors"]
        if not vectors:
            raise ValueError(f"{name}.json holds no vectors")
        for number, vector in enumerate(vectors, 1):
            cases[f"{name} {number}, {vector['name']}"] = list(compare_vector(vector))
    return cases


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    folder = parser.parse_args().folder
    try:
        cases = load_cases(folder)
    except (OSError, ValueError, KeyError) as error:
        parser.error(f"cannot use the known answers in {folder}: {error}")
    wrong = [
        f"{case}: {what} is {ours}; expected {known}"
        for case, comparisons in cases.items()
        for what, ours, known in comparisons
        if ours != known
    ]
    total = sum(map(len, cases.values()))
    summary = f"{len(cases) - 1} register lists and the primitives: {len(wrong)} of {total} differ"
    print(*wrong, summary, sep="\n")
    return 1 if wrong else 0


if __name__ == "__main__":
    sys.exit(main())
