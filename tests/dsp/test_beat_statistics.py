import numpy as np
import pytest

from vitald.dsp.beat_statistics import (
    TIME,
    cycles_at,
    locking,
    matches_before,
    mean_group,
    timing_drift,
)
from vitald.dsp.statistics import root_covariance

PERIOD = 40.0


@pytest.mark.parametrize(
    ("cycle", "expected"), [((0.7, 1.3), (-0.3, 0.3, -0.3)), ((1.5, 1.5, 0), (-0.5, -0.5, 0.71))]
)
def test_beats_in_groups_repeat_at_the_size_of_the_group(cycle, expected):
    found = [root_covariance(np.resize(cycle, 300), lag) for lag in (1, 2, 3)]
    assert found == pytest.approx(expected, abs=0.01)


def test_an_even_pace_has_no_drift_though_beats_are_skipped():
    counts = np.delete(np.arange(40.0), (7, 20, 21))
    assert timing_drift(3 + 40.3 * counts, PERIOD) == pytest.approx(0, abs=1e-6)
    swinging = 40.3 * counts + 3 * np.cos(2 * np.pi * counts / 5)
    assert timing_drift(swinging, PERIOD) == pytest.approx(6 / np.pi, rel=0.1)


def test_what_follows_uneven_breaths_is_locked_to_them():
    starts_s, times_s = np.array([0, 3, 8, 12, 18, 21.0]), np.arange(0, 21, 0.25)
    cycles = cycles_at(times_s, starts_s, 4)
    assert cycles == pytest.approx(np.interp(times_s, starts_s, np.arange(6)))
    sizes = 1 + 0.4 * np.sin(2 * np.pi * cycles)
    assert locking(sizes, 1, cycles, 1) == pytest.approx(0.2, abs=0.01)
    assert locking(sizes, 1, cycles, 2) == pytest.approx(0, abs=0.01)


def gaps(beats, cycle, counted=30):
    """Of an even count, where the true `beats` come at these periods into each `cycle`."""
    bump = np.exp(-0.5 * (np.arange(PERIOD) - 20) ** 2)
    trace = np.zeros(round(PERIOD * (counted + 2 * cycle)), np.float32)
    for start in (PERIOD * np.add.outer(np.arange(0, counted, cycle), beats)).round().flat:
        trace[int(start) : int(start + PERIOD)] += bump
    table = np.zeros((counted, 6))
    table[:, TIME] = PERIOD * np.arange(counted)
    matches = matches_before(trace[None], bump[None], table, PERIOD)
    found = {size: mean_group(matches, table[:, TIME], PERIOD, size) for size in (2, 3, 4)}
    names = "weakest", "before it", "how early", "between"
    return {size: dict(zip(names, own, strict=True)) for size, own in found.items()}


def test_an_even_pulse_has_no_gap():
    for group in gaps([0], 1).values():
        assert group["weakest"] == pytest.approx(1, abs=0.01)
        assert group["before it"] == pytest.approx(0, abs=0.01)
        assert group["between"] == pytest.approx(0, abs=0.01)


def test_a_made_up_beat_leaves_a_gap_with_nothing_before_it():
    found = gaps([0, 1], 3)
    assert found[3]["weakest"] == pytest.approx(0, abs=0.01)
    assert found[3]["before it"] == pytest.approx(0, abs=0.01)
    assert found[2]["weakest"] == pytest.approx(1, abs=0.1)


@pytest.mark.parametrize("early", [0.2, 0.35, 0.5])
def test_an_early_beat_is_found_before_its_place(early):
    group = gaps([0, 1, 2 - early], 3)[3]
    assert group["weakest"] == pytest.approx(0, abs=0.01)
    assert group["before it"] == pytest.approx(1.5, abs=0.01)
    assert group["how early"] == pytest.approx(early)


def test_a_skipped_beat_is_found_between_the_others():
    assert gaps([0, 0.4, 1], 2)[2]["between"] == pytest.approx(1, abs=0.01)


@pytest.mark.parametrize("counted", [0, 1, 4])
def test_a_few_beats_have_no_gaps(counted):
    assert not any(any(group.values()) for group in gaps([0], 1, counted).values())
