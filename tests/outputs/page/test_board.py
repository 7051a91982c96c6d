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
    clocked.board.publish(update(person()))
    assert clocked.state()["sensors"][0]["reading"]["heart_rate"] == 71.8
    clocked.now_s += STALE_AFTER_S + 1
    state = clocked.state("bed")
    assert (state["sensors"][0]["reading"], state["view"]) == (None, None)
    assert state["sensors"][0]["age_s"] == STALE_AFTER_S + 1


def test_only_what_is_new_comes_again(clocked):
    clocked.board.publish(update(person()))
    first = clocked.state("bed")
    assert first["view"] and first["trend"]
    clocked.now_s += 1
    clocked.board.publish(update(person(), sensor="sofa"))
    state = clocked.state("bed", first["now_s"])
    assert state["trend"] == [] and "view" not in state
    clocked.now_s += TREND_STEP_S
    clocked.board.publish(update(person(heart_rate=np.nan), person(2, 80.1, 12)))
    state = clocked.state("bed", first["now_s"])
    ((posted_s, rates),) = state["trend"]
    assert [list(one.values()) for one in rates] == [[1, None, 14.2], [2, 80.1, 12]]
    assert posted_s == state["now_s"] and list(state["view"]["waveforms"]) == ["1", "2"]


@pytest.mark.parametrize("since", ["", "x", "nan", "9" * 5000])
def test_a_senseless_time_brings_everything(serve, since):
    rig = serve()
    rig.publish(update(person()))
    state = rig.json(f"/state?sensor=bed&since={since}")
    assert state["view"] and state["trend"]


def test_the_trend_is_bounded(clocked):
    reading = update(person())
    for _ in range(3 * TREND_SPAN_S):
        clocked.now_s += 1
        clocked.board.publish(reading)
    trend = clocked.state("bed")["trend"]
    assert len(trend) == TREND_SPAN_S / TREND_STEP_S and clocked.now_s - trend[0][0] < TREND_SPAN_S


def test_views_are_wanted_only_while_somebody_looks(clocked):
    assert not clocked.board.wants_view
    clocked.state()
    assert clocked.board.wants_view
    clocked.now_s += 60
    assert not clocked.board.wants_view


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
        assert json.loads(json.dumps(data, allow_nan=False))["radar"] == data["radar"]


def test_large_plots_shrink_but_keep_their_peak_and_newest_sample():
    ramp = np.arange(6000.0)
    motion = np.zeros((300, 200))
    motion[151, 51] = 1
    view = View((Waveforms(1, 200, ramp, ramp),), MapView(ramp[:200], ramp[:300], motion))
    data = plot_data(view)
    waveforms, picture = data["waveforms"][1], data["radar"]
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
