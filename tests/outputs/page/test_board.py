import json

import numpy as np
import pytest

from tests.outputs.page.rig import RADAR, WELL, person, update
from vitald.outputs.base import Health
from vitald.outputs.page.board import STALE_AFTER_S, TREND_SPAN_S, TREND_STEP_S, Board
from vitald.outputs.page.plots import plot_data
from vitald.radars.view import IqView, MapView, RangeView, View
from vitald.vitals.waveforms import Waveforms


class Clocked:
    def __init__(self):
        self.now_s = 1000.0
        self.board = Board("pi", {"bed": RADAR, "sofa": RADAR}, lambda: self.now_s)

    def state(self, *arguments):
        text = self.board.state(Health(True, True, 0, {"bed": WELL}), *arguments)
        return json.loads(text, parse_constant=pytest.fail)


@pytest.fixture
def clocked():
    return Clocked()


def test_an_old_reading_is_not_served(clocked):
    clocked.board.post(update(person()))
    assert clocked.state()["sensors"][0]["reading"]["heart_rate"] == 71.8
    clocked.now_s += STALE_AFTER_S + 1
    state = clocked.state()
    assert (state["sensors"][0]["reading"], state["chosen"]["view"]) == (None, None)
    assert state["sensors"][0]["age_s"] == STALE_AFTER_S + 1


def test_a_cursor_brings_only_what_is_new(clocked):
    clocked.board.post(update(person()))
    cursor = clocked.state("bed")["cursor"]
    clocked.board.post(update(person(), sensor="sofa"))
    assert clocked.state("bed", cursor)["chosen"] == {"name": "bed", "trend": []}
    clocked.now_s += TREND_STEP_S
    clocked.board.post(update(person(heart_rate=None), person(2, 80.1, 12)))
    chosen = clocked.state("bed", cursor)["chosen"]
    assert chosen["trend"] == [{"age_s": 0, "rates": [[1, None, 14.2], [2, 80.1, 12]]}]
    assert len(chosen["view"]["waveforms"]) == 2


@pytest.mark.parametrize("cursor", ["", "earlier-99", "{run}-x", "{run}-" + "9" * 5000])
def test_a_foreign_cursor_brings_everything(clocked, cursor):
    clocked.board.post(update(person()))
    chosen = clocked.state("bed", cursor.format(run=clocked.state()["run"]))["chosen"]
    assert chosen["view"] and chosen["trend"]


def test_the_trend_is_bounded(clocked):
    reading = update(person())
    for _ in range(3 * TREND_SPAN_S):
        clocked.now_s += 1
        clocked.board.post(reading)
    trend = clocked.state()["chosen"]["trend"]
    assert len(trend) == TREND_SPAN_S / TREND_STEP_S and trend[0]["age_s"] < TREND_SPAN_S


def test_views_are_wanted_only_while_somebody_looks(clocked):
    assert not clocked.board.watched
    clocked.state()
    assert clocked.board.watched
    clocked.now_s += 60
    assert not clocked.board.watched


@pytest.mark.parametrize("length", [0, 1, 3])
@pytest.mark.parametrize("value", [0, np.nan, np.inf, 1e-200, 1e200])
def test_degenerate_plots_are_valid_json(length, value):
    values, axis = np.full(length, float(value)), np.arange(float(length))
    for radar in (
        IqView(values.astype(complex), single_channel=False),
        RangeView(axis, values),
        MapView(axis, axis, np.full((length, length), value)),
    ):
        data = plot_data(View((Waveforms(1, 50, values, values),), radar))
        assert json.loads(json.dumps(data, allow_nan=False)) == data


def test_large_plots_shrink_but_keep_their_peak_and_newest_sample():
    ramp = np.arange(6000.0)
    motion = np.zeros((300, 200))
    motion[151, 51] = 1
    view = View((Waveforms(1, 200, ramp, ramp),), MapView(ramp[:200], ramp[:300], motion))
    data = plot_data(view)
    (waveforms,), picture = data["waveforms"], data["radar"]
    assert (waveforms["rate_hz"], len(waveforms["pulse"]), waveforms["pulse"][-1]) == (
        50,
        1500,
        5999,
    )
    ((row, column),) = np.argwhere(picture["motion"])
    assert (picture["x_m"][column], picture["y_m"][row]) == pytest.approx((51, 151), abs=2)


def test_a_small_arc_on_a_large_offset_keeps_its_shape():
    points = 30_000 + 0.01 * np.exp(2j * np.pi * np.arange(100) / 100)
    radar = plot_data(View((), IqView(points, single_channel=False)))["radar"]
    assert np.hypot(radar["i"], radar["q"]) == pytest.approx(0.01, rel=0.01)
