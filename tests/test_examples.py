"""Each example runs, and finds what its scene holds."""

import runpy
from pathlib import Path

import pytest

EXAMPLES = Path(__file__).parents[1] / "examples"

pytestmark = pytest.mark.slow


@pytest.fixture
def run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(EXAMPLES)
    return lambda name: runpy.run_path(str(EXAMPLES / f"{name}.py"))


def test_every_example_has_a_test():
    names = {path.stem for path in EXAMPLES.glob("*.py")} - {"simulated"}
    assert {f"test_{name}" for name in names} <= globals().keys()


def test_file_to_table(run):
    table = run("file_to_table")["table"]
    assert table["respiration_rate"].median() == pytest.approx(14, abs=1)
    assert Path("visit.png").stat().st_size > 10_000


def test_own_estimator(run):
    for figures in run("own_estimator")["figures"].values():
        assert figures["coverage"] > 0.8 and figures["mae"] < 1


def test_paper_modwt(run):
    figures = run("paper_modwt")["figures"]
    # As the example says, the paper's own method is led astray at 24 GHz.
    assert figures.pop("modwt at 24 GHz")["mae"] > 3
    for heart in figures.values():
        assert heart["coverage"] > 0.4 and heart["mae"] < 3


def test_paper_quadrature(run):
    for reading in run("paper_quadrature")["last"].values():
        assert reading.respiration_rate == pytest.approx(18, rel=0.02)
        assert reading.breath_depth_mm == pytest.approx(8.5, rel=0.06)


def test_paper_range_bins(run):
    heart = run("paper_range_bins")["figures"]["ppd"]
    assert heart["coverage"] > 0.5 and heart["mae"] < 4.5


def test_paper_phase_sweep(run):
    rates = sorted(one.respiration_rate for one in run("paper_phase_sweep")["last"].subjects)
    assert rates == pytest.approx([12, 18], abs=0.5)


def test_paper_through_wall(run):
    people = sorted(run("paper_through_wall")["last"].subjects, key=lambda one: one.position_m)
    assert [one.position_m[0] for one in people] == pytest.approx([-0.3, 0.5, 1.0], abs=0.22)
    assert [one.respiration_rate for one in people] == pytest.approx([13, 17, 21], abs=2)


def test_to_influxdb(run):
    reading = {"time": "2026-03-01T02:14:31.004+00:00", "status": "measuring", "presence": True}
    reading |= {"heart_rate": 72.0, "respiration_rate": None}
    assert run("to_influxdb")["point"]("vitald/my home/a,b/state", reading) == (
        r"vitals,topic=vitald/my\ home/a\,b/state "
        'status="measuring",presence=true,heart_rate=72.0 1772331271004'
    )
