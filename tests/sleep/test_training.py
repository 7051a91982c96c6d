import re

import numpy as np
import pytest

from training.sleep.__main__ import kappa, main
from training.sleep.nights import unsmoothed
from vitald.sleep.features import FEATURES
from vitald.sleep.tracker import WEIGHTS_PATH
from vitald.weights import load_weights


def smoothed(counts):
    apart_s = np.arange(len(counts) // 2)[:, None] * 30 + 15 - (np.arange(len(counts)) * 15 + 7.5)
    return np.exp(-0.5 * (apart_s / 49) ** 2) @ counts


def test_a_movement_is_put_back_where_it_happened():
    counts = np.zeros(400)
    counts[[50, 119, 120, 301]] = 40, 3, 9, 0.5
    assert unsmoothed(smoothed(counts).astype(np.float32)) == pytest.approx(counts, abs=0.05)


def test_kappa_is_cohens():
    truth, said = np.repeat([[1, 1, 0, 0], [1, 0, 1, 0]], [20, 5, 10, 15], axis=1)
    assert kappa(truth == 1, said == 1) == pytest.approx(0.4)


@pytest.mark.slow
def test_the_trainer_learns_toy_nights_and_leaves_the_package_alone(tmp_path, capsys):
    rng, shipped = np.random.default_rng(0), WEIGHTS_PATH.read_bytes()
    for folder in ("night_movement", "night_stages"):
        (tmp_path / folder).mkdir()
    for person, wakes in (("p01", 70), ("p03", 90), ("p06", 80), ("p04", 85)):
        stage = np.full(360, 2)
        stage[:22] = stage[wakes : wakes + 60] = 0
        counts = np.repeat(stage == 0, 2) * rng.exponential(30, 720) * (rng.random(720) < 0.6)
        np.savez(tmp_path / "night_movement" / person, stage=stage, movement=smoothed(counts))
        beats_s = [0.0]
        while beats_s[-1] < 10_799:
            awake = stage[int(beats_s[-1] / 30)] == 0
            beats_s.append(beats_s[-1] + rng.normal(0.8 if awake else 1, 0.03))
        np.savez(tmp_path / "night_stages" / person, stage=stage, beats_s=beats_s)
    main([str(tmp_path), "--output", str(tmp_path / "new" / "toy.npz"), "--test"])
    kappas = re.findall(r"stays count it, kappa (\S+),", capsys.readouterr().out)
    assert len(kappas) == 8 and min(map(float, kappas)) > 0.7
    assert load_weights(tmp_path / "new" / "toy.npz", FEATURES)["slopes"].any()
    assert WEIGHTS_PATH.read_bytes() == shipped
