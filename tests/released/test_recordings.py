import hashlib
import json
from dataclasses import asdict

import numpy as np
import pytest

from tests.released.facts import RECORDINGS, assert_still_true, stored_blocks, value_facts
from vitald.cli import main

FILES = sorted(
    path.name
    for path in RECORDINGS.iterdir()
    if path.suffix in (".npz", ".sigmf-meta") and ".part" not in path.name
)


def recording_facts(name):
    radar, blocks = stored_blocks(RECORDINGS / name)
    yield from value_facts(f"{name} radar", asdict(radar))
    samples = np.concatenate([block.samples for block in blocks])
    digest = hashlib.sha256(samples.astype("<c16").tobytes()).hexdigest()[:16]
    yield f"{name} has samples of shape {samples.shape} and digest {digest}"
    gaps = [(block.start, block.lost_before) for block in blocks if block.lost_before]
    yield from value_facts(f"{name} gaps (end, length)", gaps)
    changes = []
    for block in blocks:
        if not changes or changes[-1][1:] != (block.phase_deg, block.settling):
            changes.append((block.start, block.phase_deg, block.settling))
    yield from value_facts(f"{name} phases (start, degrees, settling)", changes)


def analyzed(name, capsys):
    assert main(["analyze", str(RECORDINGS / name), "--format", "jsonl"]) == 0
    return [json.loads(line) for line in capsys.readouterr().out.splitlines()]


def test_each_opens_with_its_geometry_samples_gaps_and_phases():
    assert_still_true("recordings", (fact for name in FILES for fact in recording_facts(name)))


@pytest.mark.parametrize("name", FILES)
def test_each_gives_a_reading_for_every_second(name, capsys):
    radar, blocks = stored_blocks(RECORDINGS / name)
    seconds = int(blocks[-1].end / radar.rate_hz)
    assert [reading["t"] for reading in analyzed(name, capsys)] == list(range(1, seconds + 1))


@pytest.mark.parametrize(
    ("kind", "distance_m"),
    [("iq", None), ("single_channel", None), ("profiles", 0.8), ("adc", 0.8)],
)
def test_the_person_in_them_is_still_found(kind, distance_m, capsys):
    last = analyzed(f"{kind}.sigmf-meta", capsys)[-1]
    assert last["respiration_rate"] == pytest.approx(15, abs=1.5)
    assert last["distance_m"] == pytest.approx(distance_m, abs=0.15)
