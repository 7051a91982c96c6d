"""The Nights tab in headless Chromium, on histories that the daemon's own journal wrote."""

import re
import shutil
import time
from dataclasses import replace

import pytest

from tests.history.runs import EVENING_S, HOUR_S, Run
from tests.mosquitto import free_port
from tests.outputs.page.browser import INK, expect, needs_chromium, wait_for_ink
from tests.outputs.page.rig import TOKEN
from tests.summary.readings import ASLEEP, AWAKE, EMPTY, FAULT, MOVING, PAUSED, UNCLEAR, readings
from vitald.history.database import Database
from vitald.history.records import DAY_S
from vitald.history.settings import HistorySettings
from vitald.reading import ZoneState

pytestmark = needs_chromium

# The mean place across of what is drawn in the text's colour, as a fraction of the canvas.
MARK = """canvas => {
    const {data} = canvas.getContext("2d").getImageData(0, 0, canvas.width, canvas.height);
    const across = [];
    for (let at = 0; at < data.length; at += 4) {
        if (data[at + 3] > 200 && data[at] + data[at + 2] < 80) across.push(at / 4 % canvas.width);
    }
    return across.reduce((a, b) => a + b, 0) / across.length / canvas.width;
}"""
SIDES = {1: "left", 2: "right"}
QUICK = {"night_least_s": 720}


@pytest.fixture(scope="module", autouse=True)
def in_berlin():
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("TZ", "CET-1CEST,M3.5.0,M10.5.0/3")
        time.tzset()
        yield
    time.tzset()


@pytest.fixture(scope="module")
def written(tmp_path_factory, in_berlin):
    """35 short nights; one from midnight on 2 March, whose pulse is hidden from halfway; a nap."""
    path = tmp_path_factory.mktemp("nights") / "history.db"
    for days in range(35, 0, -1):
        sleep = (780, ASLEEP | {"heart_rate": 50 + days})
        Run(path, EVENING_S - days * DAY_S, **QUICK).live(sleep).finish()
    hidden = UNCLEAR | {"respiration_rate": 13, "asleep": True}
    events = [(120, MOVING), (240, EMPTY), (15, PAUSED), (300, FAULT)]
    Run(path, **QUICK).live((600, AWAKE), (1200, ASLEEP), *events, (1665, hidden)).finish()
    Run(path, EVENING_S + 14 * HOUR_S, **QUICK).live((660, ASLEEP | {"heart_rate": 170})).finish()
    return path


@pytest.fixture
def history(written, tmp_path):
    return HistorySettings(path=shutil.copy(written, tmp_path))


def figure(tab, name):
    return expect(tab.locator(f"#night [data-figure={name}]"))


def open_nights(tab, rig, keys=""):
    tab.goto(f"{rig.page.url}#view=nights{keys}")
    return rig


def test_the_last_night_is_shown_on_a_phone_and_a_nap_apart(tab, serve, history):
    tab.set_viewport_size({"width": 320, "height": 740})
    open_nights(tab, serve(history=history))
    figure(tab, "asleep").to_have_text("Asleep 47 min usually 13 min")
    figure(tab, "onset").to_contain_text("12:10")
    figure(tab, "present").to_contain_text("1 h 0 min")
    figure(tab, "trips").to_have_text("Trips 1 4 min away")
    figure(tab, "pauses").to_have_text("Breathing pauses 1 longest about 24 s")
    figure(tab, "heart_rate").to_contain_text("60 /min usually 65 · lowest 60 · known 50 %")
    figure(tab, "hrv_rmssd_ms").to_contain_text("– ms RMSSD known 0 %")
    expect(tab.locator(".caveats")).to_have_text("For 5 min the sensor could not tell.")
    expect(tab.locator("#night .pill")).to_be_hidden()
    assert wait_for_ink(tab, "#night .heart canvas")[0] < 0.4
    assert tab.locator("#night .variability canvas").evaluate(INK) is None
    # Sleep is the timeline's strong colour, and the first ten minutes have none.
    assert wait_for_ink(tab, "#night [data-figure=states] canvas")[0] > 0.55
    expect(tab.locator("#naps button")).to_have_text([re.compile("Mon, Mar 2.*170.*Nap", re.S)])
    expect(tab.locator("#month button")).to_have_count(30)
    # A pulse of 170 among them would press the nights to the foot of the chart.
    assert wait_for_ink(tab, "#month .heart canvas")[1] < 0.55
    assert tab.evaluate("document.documentElement.scrollWidth") == 320


def test_the_usual_range_is_of_the_nights_before(serve, history):
    nights = serve(history=history).json("/nights")["nights"]
    assert nights[-1]["range"]["heart_rate"] == [53.7, 75.3]  # of 51 to 78
    assert nights[0]["range"] == {}


@pytest.mark.parametrize("tab", ["Pacific/Kiritimati", "America/Los_Angeles"], indirect=True)
def test_a_night_has_the_daemons_date_and_times_in_any_zone(tab, serve, history):
    open_nights(tab, serve(history=history))
    expect(tab.locator("#night .aside")).to_have_text("Mon, Mar 2, 12:00 AM – 1:09 AM CET")
    expect(tab.locator("#month button b").first).to_have_text("Mon, Mar 2")


def test_times_follow_a_change_of_the_clocks(tab, serve, tmp_path):
    path, half_past_one_s = tmp_path / "history.db", 1_774_744_200  # on 29 March 2026
    Run(path, half_past_one_s, **QUICK).live((2400, AWAKE), (1200, ASLEEP)).finish()
    open_nights(tab, serve(history=HistorySettings(path=path)))
    expect(tab.locator("#night .aside")).to_contain_text("1:30 AM – 3:30 AM")
    figure(tab, "onset").to_contain_text("3:10 AM")


@pytest.mark.parametrize("by_keyboard", [True, False])
def test_opening_a_night_keeps_focus_and_scroll_and_marks_it(tab, serve, history, by_keyboard):
    tab.set_viewport_size({"width": 360, "height": 740})
    open_nights(tab, serve(history=history))
    row, chart = tab.locator("#month button").nth(15), tab.locator("#month .heart canvas")
    row.focus()
    top = row.bounding_box()["y"]
    assert tab.evaluate("scrollY") > 500 and chart.evaluate(MARK) > 0.9
    row.press("Enter") if by_keyboard else row.click()
    figure(tab, "heart_rate").to_contain_text("Heart 65")
    expect(row).to_be_focused()
    expect(row).to_have_attribute("aria-pressed", "true")
    assert row.bounding_box()["y"] == pytest.approx(top, abs=2)
    assert chart.evaluate(MARK) == pytest.approx(0.53, abs=0.04)


def test_older_months_can_be_reached_by_button_and_by_link(tab, serve, history):
    open_nights(tab, serve(history=history, token=TOKEN), f"&stay={EVENING_S - 34 * DAY_S}")
    tab.fill("#token", TOKEN + " ")
    tab.press("#token", "Enter")
    figure(tab, "heart_rate").to_contain_text("Heart 84")
    tab.click("#latest")
    figure(tab, "heart_rate").to_contain_text("Heart 60")
    tab.click("#earlier")
    expect(tab.locator("#month button")).to_have_count(6)
    expect(tab.locator("#earlier")).to_be_hidden()


def test_a_link_to_a_night_that_is_gone_says_so(tab, serve, history):
    rig = open_nights(tab, serve(history=history), f"&stay={EVENING_S - 99 * DAY_S}")
    expect(tab.locator("#no-nights")).to_have_text("That night is no longer in the history.")
    expect(tab.locator("#night")).to_be_hidden()
    tab.locator("#month button").first.click()
    expect(tab.locator("#night")).to_be_visible()
    assert rig.json("/nights?stay=%C2%B2&before=" + "9" * 99 + "&place=x")["shown"]


def test_renamed_sensors_zones_and_replays_each_have_their_nights(tab, serve, history):
    Run(history.path, sensor="new", driver="file", **QUICK).live((780, ASLEEP)).finish()
    run = Run(history.path, sensor="new", **QUICK)
    sides = [ASLEEP | {"id": id, "heart_rate": rate} for id, rate in ((1, 48), (2, 77))]
    for reading in readings((780, *sides)):
        zones = {SIDES[one.id]: ZoneState(presence=True, **vars(one)) for one in reading.subjects}
        run.journal.step(replace(reading, zones=zones), EVENING_S + reading.t, 0)
    run.finish()
    open_nights(tab, serve(history=history, sensors=["new"]))
    figure(tab, "heart_rate").to_contain_text("Heart 48")
    for place, heart_rate in (("right", 77), ("bed", 60)):
        tab.locator("#places button", has_text=place).click()
        figure(tab, "heart_rate").to_contain_text(f"Heart {heart_rate}")
    expect(tab.locator("#month button")).to_have_count(30)
    tab.locator("#places button", has_text="Replay").click()
    expect(tab.locator("#night .pill")).to_have_text("Replay")


def test_a_stay_of_33_hours_is_whole_and_has_both_dates(tab, serve, tmp_path):
    path = tmp_path / "history.db"
    Run(path).live((HOUR_S, ASLEEP), (32 * HOUR_S, UNCLEAR)).finish()
    open_nights(tab, serve(history=HistorySettings(path=path)))
    dates = "Mon, Mar 2 12:00 AM – Tue, Mar 3 9:00 AM"
    expect(tab.locator("#night .aside")).to_contain_text(dates)
    assert wait_for_ink(tab, "#night .heart canvas")[0] < 0.1


def test_what_is_erased_goes_at_once(tab, serve, history):
    open_nights(tab, serve(history=history))
    expect(tab.locator("#night")).to_be_visible()
    Database(history.path).erase()
    expect(tab.locator("#no-nights")).to_contain_text("Nothing has been kept", timeout=20_000)
    assert not re.search("Mar 2|Heart", tab.inner_text("body"))


def test_everything_goes_at_once_when_the_token_changes(tab, serve, history):
    rig = serve(history=history, token=TOKEN, port=free_port())
    tab.goto(f"{rig.page.url}?token={TOKEN}#view=nights")
    expect(tab.locator("#night")).to_be_visible()
    rig.stop()
    serve(history=history, token=TOKEN[::-1], port=rig.port)
    expect(tab.locator("#sign-in .notice")).to_contain_text("no longer", timeout=20_000)
    assert not re.search("Mar 2|Heart|bed", tab.content())


def test_a_history_that_cannot_be_written_is_shown_with_its_fault(tab, serve, history):
    rig = open_nights(tab, serve(history=history))
    expect(tab.locator("#night")).to_be_visible()
    rig.health = replace(rig.health, history_fault="the history h.db cannot grow")
    expect(tab.get_by_role("alert")).to_contain_text("The history h.db cannot grow.")
    rig.health = replace(rig.health, history_fault=None)
    expect(tab.get_by_role("alert")).to_have_count(0)


def test_the_page_says_why_it_has_no_nights(tab, serve, tmp_path):
    (path := tmp_path / "<b>.db").write_text("rubbish" * 100)
    for history, words in (
        (None, "set history: true in"),
        (HistorySettings(path=path), "<b>.db is damaged.*move it aside"),
        (HistorySettings(path=tmp_path / "none.db"), "Nothing has been kept yet"),
    ):
        open_nights(tab, serve(history=history))
        expect(tab.locator("#no-nights")).to_contain_text(re.compile(words))
