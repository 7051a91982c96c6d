#!/usr/bin/env python3
"""Run `vitald` on files that it once misread or refused, and check the right answer for each.

Some are cut from recordings that belong to others, so none is part of the project. The argument
is the folder that holds them.
"""

import argparse
import io
import json
import sys
from contextlib import redirect_stderr, redirect_stdout
from dataclasses import dataclass
from pathlib import Path

from vitald.cli import main as vitald


@dataclass(frozen=True)
class Case:
    name: str
    seconds: int
    flags: str = "--carrier 24e9"
    told: tuple[str, ...] = ()
    """Words that the notes must hold."""
    heart_rate: float | None = None
    same_as: str | None = None
    """An earlier case that holds the same samples."""
    unbroken: bool = True
    never: str | None = None
    """A word that no reading's reason may hold."""


TI = "--rate 20 --receivers 4 --chirps 1 --samples 64 --start-hz 77e9 --end-hz 79e9"
SWAPPED = "--dataset buff --rate 32 --carrier 60e9 --bin-m 0.1 --first-bin-m 0"
# The flags with which each is refused, and the words of the refusal.
REFUSED = {
    "../open/dca_real_only.bin": (TI, "--sampling real"),
    "../open/dca_four_lanes.bin": (TI, "--lanes 4"),
    "../open/dca_packet_headers_Raw_0.bin": (TI, "packet headers"),
    "../open/ti_uart_dump.bin": ("", "UART output"),
    "../open/bins_by_frames.npz": (SWAPPED, "--transpose"),
}
CASES = (
    Case("../open/dca_real_only.bin", 120, f"{TI} --sampling real", heart_rate=64),
    Case("../open/dca_four_lanes.bin", 60, f"{TI} --lanes 4", heart_rate=75),
    Case("../open/dca_stopped_by_hand.bin", 59, TI, ("1,198",), heart_rate=67),
    Case("../open/bins_by_frames.npz", 60, f"{SWAPPED} --transpose", heart_rate=69),
    Case("arduino_comma.txt", 90, told=("as I and Q",), heart_rate=153),
    Case("arduino_labels.txt", 90),
    Case("one_bad_stamp.csv", 90, told=("line 1202",), same_as="arduino_labels.txt"),
    *(
        Case(name, 90, told=("line 1002", "3600 s", "clock change"), same_as="arduino_labels.txt")
        for name in ("dst_autumn.csv", "dst_spring.csv")
    ),
    Case("excel_serial.csv", 90, told=("days",), same_as="arduino_labels.txt"),
    Case("wav_stale_size.wav", 45, told=("45.0 s",)),
    Case("wav_placeholder_size.wav", 45, told=("45.0 s",), same_as="wav_stale_size.wav"),
    Case("struct.mat", 45),
    Case("iq.xlsx", 45, same_as="struct.mat"),
    Case("iq.csv.gz", 45),
    Case("counts_not_clipped.csv", 90, never="clipped"),
    Case("profiles.h5", 2, flags=""),
    Case("ld6002_empty_columns.csv", 43, "--carrier 60e9 --columns total", ("--signal phase",)),
    Case("iwr1443_coarse_stamps.csv", 59, told=("50 Hz", "--signal displacement_mm")),
    Case("iwr1443_coarse_stamps.csv", 59, "--signal displacement_mm"),
    Case(
        "ld6002_dropped_reports.csv",
        84,
        "--carrier 60e9 --columns 2 --signal phase",
        told=("50 Hz", "line 346", "line 796"),
        unbroken=False,
    ),
)
UNNAMED = {"source": None, "time": None}
CONFIGURATIONS = ("long_name.yaml", "joiner_name.yaml")


def run(*arguments: str) -> tuple[int, str, str]:
    with redirect_stdout(io.StringIO()) as out, redirect_stderr(io.StringIO()) as err:
        return vitald(arguments), out.getvalue(), err.getvalue()


def problems(folder: Path, case: Case, earlier: dict[str, list[dict]]) -> list[str]:
    status, out, notes = run(
        "analyze", "--format=jsonl", *case.flags.split(), str(folder / case.name)
    )
    if status:
        return [notes.strip()]
    readings = earlier[case.name] = [json.loads(line) | UNNAMED for line in out.splitlines()]
    found = [f"no note of {words!r}" for words in case.told if words not in notes]
    if len(readings) != case.seconds:
        found.append(f"{len(readings)} readings, not {case.seconds}")
    if case.unbroken and any(r["lost_samples"] or r["status"] == "sensor_fault" for r in readings):
        found.append("a gap or a fault where there is none")
    if not case.unbroken and all(r["status"] in ("starting", "sensor_fault") for r in readings):
        found.append("it never gets past starting")
    if case.never and any(case.never in (reading["reason"] or "") for reading in readings):
        found.append(f"taken for {case.never}")
    if case.same_as and readings != earlier.get(case.same_as):
        found.append(f"other readings than those of {case.same_as}")
    if case.heart_rate:
        rates = [reading["heart_rate"] for reading in readings if reading["heart_rate"]]
        if not rates or abs(rates[-1] - case.heart_rate) > 5:
            found.append(f"the last heart rate is {rates[-1:]}, not {case.heart_rate}")
    return found


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    folder = parser.parse_args().folder
    earlier: dict[str, list[dict]] = {}
    results = [(case.name, problems(folder, case, earlier)) for case in CASES]
    for name, (flags, words) in REFUSED.items():
        status, _, said = run("analyze", *flags.split(), str(folder / name))
        results.append((name, [] if status and words in said else [f"no refusal with {words!r}"]))
    for name in CONFIGURATIONS:
        status, _, said = run("run", "--check", "--config", str(folder / name))
        results.append((name, [said.strip()] if status else []))
    for name, found in results:
        print(f"{name}: {'; '.join(found) or 'ok'}")
    return int(any(found for _, found in results))


if __name__ == "__main__":
    sys.exit(main())
