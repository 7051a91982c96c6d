"""Scores the real recordings with their own scorer, and replays some through the daemon.

Usage: check_accuracy.py FOLDER, where FOLDER holds score.py and recordings/.
"""

import json
import runpy
import statistics
import subprocess
import sys
import tempfile
from itertools import groupby
from pathlib import Path

from tests.mosquitto import Mosquitto

LIMITS = json.loads(Path(__file__).with_name("accuracy_limits.json").read_text())
# The answers that are right in the last seconds of each scene: heart rates, then respiration.
ANY = ...
SIGNALS = {
    "turns_over": (ANY, [14]),
    "uneven_breaths_no_pulse": ([None], [16.5]),
    "slow_breaths_no_pulse": ([None], [10]),
    "couple": (ANY, [12.7, 18.8, None]),
    "bigeminy": ([84, None], ANY),
    "slow_pulse": ([48, None], ANY),
    "fast_on_one_channel": ([153, None], ANY),
    "eight_hertz": ([58, None], ANY),
    "swinging_foot": ([66, None], ANY),
    "level_jumps": ([None], ANY),
}


def missed(name: str, figures: dict, limits: dict) -> list[str]:
    """`limits` maps a figure such as `heart.mae` to its least and its most."""
    found = {f"{part}.{key}": value for part in figures for key, value in figures[part].items()}
    # Where a rate need not be given at all, giving none is not wrong.
    found |= {key: 0 for key, value in found.items() if value is None and key.endswith(".wrong")}
    return [
        f"{name}: {key} is {found.get(key)}, outside {span}"
        for key, span in limits.items()
        if found.get(key) is None or not span[0] <= found[key] <= span[1]
    ]


def scores(folder: Path) -> list[str]:
    score, failures = runpy.run_path(str(folder / "score.py")), []
    for name, limits in LIMITS.items():
        figures, _ = score["score"](folder / "recordings" / name)
        print(json.dumps({"set": name, **figures}))
        failures += missed(name, figures, limits)
    return failures


def hard_scenes(folder: Path) -> list[str]:
    failures, signals = [], folder / "reported/signals"
    for name, answers in SIGNALS.items():
        for reading in analyzed(signals / f"{name}.npz")[-3:]:
            right = reading["presence"] is not False and reading["status"] != "breathing_pause"
            for key, rates in zip(("heart_rate", "respiration_rate"), answers, strict=True):
                given = reading[key]
                right &= rates is ANY or any(
                    given == rate or (given and rate and abs(given / rate - 1) < 0.1)
                    for rate in rates
                )
            if not right:
                failures.append(f"{name}: {reading}")
    presence = [reading["presence"] for reading in analyzed(signals / "walks_out.npz")[25:]]
    if [value for value, _ in groupby(presence)] != [True, False]:
        failures.append(f"walks_out: {presence}")
    main = analyzed(signals / "cat_first.npz", "--main-subject", "nearest")[-1]
    if len(main["subjects"]) != 2 or main["distance_m"] > main["subjects"][1]["distance_m"]:
        failures.append(f"cat_first: {main}")
    return failures


def machines_and_swings(folder: Path) -> list[str]:
    def values(name: str, key: str) -> list:
        return [reading[key] for reading in analyzed(folder / f"reported/open/{name}.npz")[35:]]

    knocked = [rate for rate in values("knocked_bed", "heart_rate") if rate and abs(rate - 60) > 6]
    failures = [f"knocked_bed: {len(knocked)} wrong seconds"] * (len(knocked) > 2)
    for name in ("blinking_load", "curtain", "printer"):
        present = statistics.mean(presence is True for presence in values(name, "presence"))
        failures += [f"{name}: present in {present:.1%}"] * (present > 0.01)
    for key, truth_ms in (("hrv_rmssd_ms", 87), ("hrv_sdnn_ms", 138)):
        found_ms = statistics.median(filter(None, values("paced_breathing", key)))
        failures += [f"paced_breathing: {key} is {found_ms}"] * (abs(found_ms / truth_ms - 1) > 0.1)
    return failures


def analyzed(path: Path, *flags: str) -> list[dict]:
    output = subprocess.check_output(
        ["vitald", "analyze", "--format", "jsonl", *flags, path], text=True
    )
    return [json.loads(line) for line in output.splitlines()]


def distance(folder: Path) -> list[str]:
    readings = analyzed(folder / "recordings/x4_uwb/breathing.npz")[50:]
    places_m = [[subject["distance_m"] for subject in reading["subjects"]] for reading in readings]
    found = all(len(place_m) == 1 and abs(place_m[0] - 1.75) < 0.1 for place_m in places_m)
    return [] if found else [f"x4_uwb: expected one person near 1.75 m, found {places_m}"]


def replays(folder: Path, scratch: Path) -> list[str]:
    paths = {
        "paced": folder / "recordings/paced_28ghz/rate15_1.npz",
        "ecg": folder / "recordings/bgt60_ecg/14.npz",
    }
    broker = Mosquitto(scratch).start()
    try:
        subscriber = broker.subscribe()
        sensors = {
            name: {
                "driver": {"type": "file", "path": str(path), "speed": 20},
                "publish_interval_s": 1,
            }
            for name, path in paths.items()
        }
        config = {"node": "ci", "mqtt": {"port": broker.port}, "sensors": sensors}
        (scratch / "vitald.yaml").write_text(json.dumps(config))
        subprocess.run(
            ["vitald", "run", "--config", scratch / "vitald.yaml"], check=True, timeout=300
        )
        subscriber.wait_for("vitald/ci/status", lambda message: message.text == "offline")
        states = {
            name: [m.json for m in subscriber.on(f"vitald/ci/{name}/state")] for name in paths
        }
    finally:
        broker.stop()

    failures = []
    for name, key in (("paced", "respiration_rate"), ("ecg", "heart_rate")):
        published = {state["t"]: state[key] for state in states[name] if state[key]}
        if published != {
            reading["t"]: reading[key] for reading in analyzed(paths[name]) if reading[key]
        }:
            failures.append(f"{name}: the daemon and analyze disagree")
    breaths = statistics.median(
        s["respiration_rate"] for s in states["paced"] if s["respiration_rate"]
    )
    print(f"rate15_1.npz through the daemon and Mosquitto: {breaths} breaths a minute")
    return failures + ([] if abs(breaths - 15) < 0.5 else ["paced: not 15 breaths a minute"])


def main(folder: Path) -> int:
    with tempfile.TemporaryDirectory() as scratch:
        failures = (
            scores(folder)
            + hard_scenes(folder)
            + machines_and_swings(folder)
            + distance(folder)
            + replays(folder, Path(scratch))
        )
    print(*failures, sep="\n", file=sys.stderr)
    return bool(failures)


if __name__ == "__main__":
    sys.exit(main(Path(sys.argv[1]).resolve()))
