import numpy as np
import pytest

from drivers.radar import LIGHT_M_PER_S
from tests.drivers.files.reading import CARRIER, read, refusal

TIMES_S = np.arange(600) / 50
CHEST_M = 3e-3 * np.sin(1.5 * TIMES_S)
PHASE = 4 * np.pi * CHEST_M * 60e9 / LIGHT_M_PER_S
WRAPPED = np.angle(np.exp(1j * PHASE))
COLUMNS = [
    ("phase", "unwrapped", PHASE),
    ("phase", "Phase [rad]", WRAPPED),
    ("phase_deg", "angle_deg", np.degrees(WRAPPED)),
    ("phase_steps", "phaseDiff", np.diff(PHASE, prepend=0)),
    ("displacement_mm", "unwrapPhasePeak_mm", 1e3 * CHEST_M),
    ("displacement_um", "chest (µm)", 1e6 * CHEST_M),
    ("displacement_m", "displacement [m]", CHEST_M),
]


def saved(path, name, values, rows=slice(None)):
    lines = (f"{t:.2f},{value:.12f}\n" for t, value in np.c_[TIMES_S, values][rows])
    path.write_text(f"t [s],{name}\n" + "".join(lines))
    return path


def phase_of(found):
    return np.unwrap(np.arctan2(found.samples[:, 1], found.samples[:, 0]))


@pytest.mark.parametrize(("signal", "name", "values"), COLUMNS, ids=[c[1] for c in COLUMNS])
def test_a_column_is_suggested_and_read_as_what_it_holds(tmp_path, signal, name, values):
    path = saved(tmp_path / "a.csv", name, values)
    assert f"--signal {signal}," in read(path, **CARRIER).notes
    assert read(path, signal="mixer", **CARRIER).notes == ""
    found = read(path, signal=signal, carrier_hz=60e9)
    assert (found.notes, found.radar.phase_only) == ("", True)
    np.testing.assert_allclose(phase_of(found), PHASE, atol=1e-6)


def test_a_wrapped_phase_is_interpolated_the_short_way(tmp_path):
    rows = np.delete(np.arange(600), np.flatnonzero(abs(np.diff(WRAPPED)) > np.pi))
    found = read(saved(tmp_path / "a.csv", "x", WRAPPED, rows), signal="phase", **CARRIER)
    np.testing.assert_allclose(phase_of(found), PHASE, atol=0.01)


def test_a_displacement_needs_no_carrier_and_may_be_an_array(tmp_path):
    np.save(tmp_path / "a.npy", 1e3 * CHEST_M)
    found = read(tmp_path / "a.npy", signal="displacement_mm", rate_hz=50)
    chest_m = phase_of(found) * found.radar.wavelength_m / (4 * np.pi)
    np.testing.assert_allclose(chest_m, CHEST_M, atol=1e-9)


def test_two_columns_cannot_be_one_phase(tmp_path):
    np.save(tmp_path / "a.npy", np.c_[PHASE, PHASE])
    assert "--columns" in refusal(tmp_path / "a.npy", signal="phase", rate_hz=50, **CARRIER)


def test_in_phase_is_no_phase(tmp_path):
    assert read(saved(tmp_path / "a.csv", "In-phase", PHASE), **CARRIER).notes == ""
