"""The page as people see it, in headless Chromium."""

import re
import shutil
import time
from dataclasses import replace

import numpy as np
import pytest

from tests.history.runs import Run
from tests.outputs.page import proxy
from tests.outputs.page.rig import ARC, SECONDS, TOKEN, WELL, person, update
from tests.summary.readings import ASLEEP, EMPTY, FAULT, MOVING, PAUSED, UNCLEAR
from vitald.history.records import DAY_S
from vitald.history.settings import HistorySettings
from vitald.outputs.page import board
from vitald.radars.view import IqView, MapView, RangeView, View
from vitald.reading import Status

sync_api = pytest.importorskip("playwright.sync_api")
expect = sync_api.expect
expect.set_options(timeout=60_000)

CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser")
pytestmark = [
    pytest.mark.slow,
    pytest.mark.skipif(CHROMIUM is None, reason="chromium is not on PATH"),
]

FLAGS = [
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
]
# The middle of the pixels that have much colour, as fractions of the canvas, or null for none.
INK = """canvas => {
    const {width, height} = canvas;
    const {data} = canvas.getContext("2d").getImageData(0, 0, width, height);
    let [x, y, count] = [0, 0, 0];
    for (let pixel = 0; pixel < width * height; pixel++) {
        const [red, green, blue, alpha] = data.subarray(4 * pixel, 4 * pixel + 4);
        if (alpha < 128 || Math.max(red, green, blue) - Math.min(red, green, blue) < 80) continue;
        [x, y, count] = [x + pixel % width, y + pixel / width, count + 1];
    }
    return count ? [x / count / width, y / count / height] : null;
}"""
AXIS_M = np.linspace(0, 2, 41)
PEAK = np.exp(-(((AXIS_M - 1.6) / 0.1) ** 2))
UNKNOWN = ["–", "–"]


@pytest.fixture(scope="module")
def browser():
    with sync_api.sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=CHROMIUM, args=FLAGS)
        yield browser
        browser.close()


@pytest.fixture
def tab(browser):
    """A tab that fails the test on any script error, policy violation or outside request."""
    tab = browser.new_page()
    tab.set_default_timeout(60_000)
    problems, requests = [], []

    def note(line):
        if line.type == "error" and "Failed to load resource" not in line.text:
            problems.append(line.text)

    tab.on("console", note)
    tab.on("pageerror", lambda error: problems.append(error))
    tab.on("request", lambda request: requests.append(request.url))
    yield tab
    tab.close()
    assert not problems
    assert all(url.startswith("http://127.0.0.1:") for url in requests)


@pytest.fixture
def rig(serve, tab):
    """One person being measured, on the screen."""
    rig = serve()
    rig.repeated = [update(person(distance_m=0.82))]
    tab.goto(rig.page.url)
    expect(tab.locator(".rate")).to_have_text(["72", "14.2"])
    return rig


def wait_for_ink(tab, selector):
    script = f"selector => ({INK})(document.querySelector(selector))"
    return tab.wait_for_function(script, arg=selector).json_value()


def expect_nothing_current(tab):
    expect(tab.locator(".rate")).to_have_text(UNKNOWN)
    assert not re.search(
        "72|14|Measuring|Confidence", tab.inner_text("#sensors") + tab.inner_text("#people")
    )
    for canvas in tab.locator("#people canvas, #radar canvas").all():
        assert canvas.evaluate(INK) is None


def test_a_person_is_shown_with_scrolling_waveforms_and_a_trend(tab, rig):
    expect(tab.locator(".person")).to_contain_text(re.compile("0.82 m.*Measuring.*93%.*97%", re.S))
    for selector in (".person .heart", ".person .breathing", "#trends .heart", "#radar"):
        wait_for_ink(tab, f"{selector} canvas")
    picture = "document.querySelector('.person canvas').toDataURL()"
    tab.wait_for_function(f"before => {picture} !== before", arg=tab.evaluate(picture))
    assert rig.page.wants_view


def test_every_status_has_plain_words(tab, rig):
    labels = set()
    for status in Status:
        rig.repeated = [update(status=status, reason=f"reason {len(labels)}", radar=None)]
        expect(tab.locator(".reason")).to_have_text(f"Reason {len(labels)}")
        labels.add(tab.inner_text(".status"))
    assert len(labels) == len(Status) and all(re.fullmatch("[A-Z][a-z ]+", x) for x in labels)


def test_people_come_and_go_and_each_rate_stands_alone(tab, rig):
    rig.repeated = [update(person(4, None, 18), person(2, 60, 12))]
    expect(tab.locator(".person h2")).to_have_text(["Person 2", "Person 4"])
    expect(tab.locator(".rate")).to_have_text(["60", "12.0", "–", "18.0"])
    rig.repeated = [update(status=Status.ABSENT, radar=None)]
    expect(tab.locator(".status")).to_have_text(["Nobody there"])
    expect_nothing_current(tab)


def test_each_radar_view_puts_motion_where_it_is(tab, rig):
    def show(radar, title):
        rig.repeated = [update(status=Status.ABSENT, radar=radar)]
        expect(tab.locator("#radar .aside")).to_have_text(title)
        return wait_for_ink(tab, "#radar canvas")

    x, y = show(MapView(AXIS_M - 1, AXIS_M, np.outer(PEAK, PEAK[::-1])), "motion from above")
    assert x < 0.4 and y < 0.3  # far away and to the left
    x, y = show(RangeView(AXIS_M, 30 * PEAK), "motion by distance")
    assert x > 0.6
    show(IqView(np.sin(SECONDS) + 0j, single_channel=True), "single channel")
    show(ARC, "I/Q plot")


def test_a_sensor_fault_clears_rates_and_plots(tab, rig):
    rig.repeated = [update(status=Status.SENSOR_FAULT, reason="/dev/ttyACM0 is gone")]
    expect(tab.locator(".reason")).to_have_text("/dev/ttyACM0 is gone.")
    expect_nothing_current(tab)


def test_a_sensor_that_falls_silent_is_cleared(tab, rig, monkeypatch):
    monkeypatch.setattr(board, "STALE_AFTER_S", 1.5)
    rig.repeated = []
    expect(tab.locator(".reason")).to_contain_text("The last reading came")
    expect_nothing_current(tab)
    rig.health.sensors["bed"] = replace(WELL, fault="no samples")
    expect(tab.locator(".status")).to_have_text("Sensor fault")


def test_readings_from_a_backlog_are_not_called_live(tab, rig):
    rig.health.sensors["bed"] = replace(WELL, lag_s=12)
    expect(tab.locator("#link")).to_have_text("Delayed")
    expect(tab.locator("#notice")).to_contain_text("12 s behind")


def test_a_frozen_daemon_is_noticed(tab, rig):
    thawed = rig.freeze()
    try:
        expect(tab.locator("#link")).to_have_text("No connection")
        expect_nothing_current(tab)
    finally:
        thawed.set()
    expect(tab.locator(".rate")).to_have_text(["72", "14.2"])


def test_the_page_outlives_a_restart_of_the_daemon(tab, rig, serve):
    rig.stop()
    expect(tab.locator("#notice")).to_contain_text("does not answer")
    expect_nothing_current(tab)
    serve(port=rig.port, sensors=["sofa"]).repeated = [update(person(1, 55, 9), sensor="sofa")]
    expect(tab.locator(".rate")).to_have_text(["55", "9.0"])
    expect(tab.locator("#notice")).to_be_hidden()


def test_names_stay_text_and_choose_their_sensor(tab, serve):
    names = ["__proto__", '<img src=x> &amp; 100% "Küche"?a=b']
    rig = serve(node="<b>pi", sensors=names)
    rig.repeated = [
        update(person(), sensor=names[0]),
        update(status=Status.POOR_SIGNAL, reason="<img src=y>", sensor=names[1]),
    ]
    tab.goto(rig.page.url)
    expect(tab.locator(".sensor b")).to_have_text(names)
    tab.locator(".sensor").last.click()
    expect(tab.locator(".person h2")).to_have_text(names[1])
    tab.reload()
    expect(tab.locator(".reason")).to_have_text("<img src=y>")
    assert tab.inner_text("#node") == "<b>pi" and tab.locator("img:not(h1 img)").count() == 0


def test_signing_in_keeps_the_link_and_puts_no_token_in_the_address(tab, serve):
    rig = serve(token=TOKEN + "+&%")
    link = rig.page.url + "#view=nights&stay=5"
    tab.goto(link.replace("#", "?token=wrong#"))
    expect(tab.get_by_role("alert")).to_have_text("That is not the token.")
    assert tab.url == link
    for wrong in ("wrong", "wröng ☃"):
        tab.reload()
        tab.fill("#token", wrong)
        tab.press("#token", "Enter")
        expect(tab.get_by_role("alert")).to_have_text("That is not the token.")
        assert tab.url == link
    tab.fill("#token", TOKEN + "+&% ")
    tab.press("#token", "Enter")
    expect(tab.locator("#link")).to_have_text("Live")
    expect(tab.locator("#nights")).to_be_visible()
    assert tab.url == link
    tab.reload()
    expect(tab.locator("#link")).to_have_text("Live")


def test_switching_tabs_during_a_poll_does_not_end_the_polling(tab, serve):
    rig, held = serve(), []
    rig.repeated = [update(person())]
    tab.goto(rig.page.url)
    expect(tab.locator(".rate")).to_have_text(["72", "14.2"])
    tab.route("**/state?*", lambda route: held.append(route))
    for name in ("Nights", "Live"):
        while not held:
            tab.wait_for_timeout(20)
        tab.get_by_role("button", name=name, exact=True).click()
        tab.wait_for_timeout(400)
        held.pop().continue_()
    tab.unroute("**/state?*")
    rig.repeated = [update(person(1, 55, 9))]
    expect(tab.locator(".rate")).to_have_text(["55", "9.0"])
    expect(tab.locator("#notice")).to_be_hidden()


def test_everyone_is_given_the_sensors_own_reason(tab, rig):
    both = update(person(1), person(2))
    reason = "the board sends 125 Hz, but `rate_hz` is 100"
    rig.repeated = [replace(both, reading=replace(both.reading.without_rates(), reason=reason))]
    expect(tab.locator(".reason")).to_have_text(["The board sends 125 Hz, but rate_hz is 100"] * 2)
    expect(tab.locator(".reason code")).to_have_text(["rate_hz"] * 2)


def test_two_hearts_in_one_echo_are_told_why_they_have_no_waveforms(tab, rig):
    rig.repeated = [replace(update(person(1), person(2)), view=View((), ARC))]
    expect(tab.locator(".person")).to_have_count(2)
    for canvas in tab.locator(".person canvas").all():
        expect(canvas).to_have_accessible_description("Mixed with the other's")
        pixels = "c => c.getContext('2d').getImageData(0, 0, c.width, c.height).data.some(v => v)"
        assert canvas.evaluate(pixels) and canvas.evaluate(INK) is None


@pytest.mark.parametrize("scheme", ["light", "dark"])
@pytest.mark.parametrize("tone", ["plain", "good", "warn", "bad"])
def test_pills_have_the_contrast_that_wcag_asks(tab, serve, scheme, tone):
    tab.emulate_media(color_scheme=scheme)
    tab.goto(serve().page.url)
    colours = tab.locator("#link").evaluate(
        """(pill, tone) => {
            pill.dataset.tone = tone;
            const pen = document.createElement("canvas").getContext("2d");
            const behind = getComputedStyle(document.body).backgroundColor;
            const {color, backgroundColor} = getComputedStyle(pill);
            return [behind, backgroundColor, color].map(c => {
                pen.fillStyle = c;
                pen.fillRect(0, 0, 1, 1);
                return [...pen.getImageData(0, 0, 1, 1).data].slice(0, 3);
            }).slice(1);
        }""",
        tone,
    )
    linear = ((np.array(colours) / 255 + 0.055) / 1.055) ** 2.4
    dark, light = sorted(linear @ (0.2126, 0.7152, 0.0722) + 0.05)
    assert light / dark >= 4.5


def test_it_opens_in_a_frame_behind_ingress_without_a_sign_in(tab, serve):
    rig = serve(ingress_from=proxy.ADDRESS)
    rig.repeated = [update(person())]
    with proxy.Proxy(rig.port) as home:
        tab.goto(home.url)
        frame = tab.frame_locator("iframe")
        expect(frame.locator(".rate")).to_have_text(["72", "14.2"])
        frame.get_by_role("button", name="Nights").click()
        expect(frame.locator("#no-nights")).to_contain_text("History is off")
        home.signed_in = False
        expect(frame.locator("#link")).to_have_text("No connection")
        home.signed_in = True
        expect(frame.locator("#link")).to_have_text("Live")
        assert not home.strays
        tab.goto("about:blank")


def test_it_fits_a_small_phone_in_light_and_dark(tab, serve):
    names = ["W" * 64, "b", "c"]
    rig = serve(node="W" * 64, sensors=names)
    rig.repeated = [
        update(person(1, 170, 58.8, distance_m=1.5, reason="/dev" * 40), sensor=names[0])
    ]
    tab.set_viewport_size({"width": 320, "height": 640})
    tab.goto(rig.page.url)
    expect(tab.locator(".rate")).to_have_text(["170", "58.8"])
    assert tab.evaluate("document.documentElement.scrollWidth") == 320
    greens = {}
    for scheme in ("light", "dark"):
        tab.emulate_media(color_scheme=scheme)
        background = tab.evaluate("getComputedStyle(document.body).backgroundColor")
        greens[scheme] = int(re.findall(r"\d+", background)[1])
    assert greens["light"] > 200 and greens["dark"] < 50


@pytest.fixture
def history(tmp_path):
    """35 days of short stays, a longer one whose pulse is hidden from halfway, and a nap."""
    path, latest_s = tmp_path / "history.db", int(time.time()) - 5 * 3600
    for days in range(35, 0, -1):
        Run(path, latest_s - days * DAY_S).live((600, ASLEEP | {"heart_rate": 50 + days})).finish()
    hidden = UNCLEAR | {"respiration_rate": 13}
    events = [(120, MOVING), (240, EMPTY), (15, PAUSED), (300, FAULT)]
    Run(path, latest_s).live((1800, ASLEEP), *events, (1665, hidden)).finish()
    Run(path, latest_s + 4 * 3600, driver="simulator").live((660, ASLEEP)).save()
    return HistorySettings(path=path)


@pytest.mark.slow
def test_nights_are_shown_on_a_phone_behind_the_token(tab, serve, history):
    def figure(name):
        return expect(tab.locator(f"#night [data-figure={name}]"))

    rig = serve(history=history, token=TOKEN, sensors=("bed", "sofa"))
    tab.set_viewport_size({"width": 360, "height": 740})
    assert rig.get("/nights?sensor=bed").status == 401
    tab.goto(f"{rig.page.url}?token={TOKEN}")
    tab.get_by_role("button", name="Nights").click()
    figure("present").to_contain_text("1 h 0 min")
    figure("trips").to_have_text("Trips 1 4 min away")
    figure("pauses").to_have_text("Breathing pauses 1 longest about 24 s")
    figure("heart_rate").to_have_text("Heart 60 /min lowest 60 · known 50 % of the time")
    figure("hrv_rmssd_ms").to_contain_text("– ms RMSSD known 0 %")
    expect(tab.locator(".caveats")).to_have_text("For 5 min the sensor could not tell.")
    expect(tab.locator("#night .pill")).to_be_hidden()
    assert wait_for_ink(tab, "#night .heart canvas")[0] < 0.4
    assert tab.locator("#night .variability canvas").evaluate(INK) is None
    wait_for_ink(tab, "#month .heart canvas")
    assert tab.evaluate("document.documentElement.scrollWidth") == 360

    rows = tab.locator("#stays button")
    expect(rows).to_have_count(29 + 2)
    rows.nth(4).click()
    figure("heart_rate").to_contain_text("Heart 53")
    rows.first.click()
    expect(tab.locator("#night .pill")).to_have_text("Simulated")
    expect(tab.locator(".caveats")).to_contain_text("Not finished")
    tab.get_by_role("button", name="sofa").click()
    expect(tab.locator("#no-nights")).to_contain_text("No stay has been kept")
    expect(tab.locator("#night")).to_be_hidden()
    tab.get_by_role("button", name="Live").click()
    expect(tab.locator("#people")).to_be_visible()


def test_the_page_says_why_it_has_no_nights(tab, serve, tmp_path):
    (path := tmp_path / "<b>.db").write_text("rubbish" * 100)
    for history, words in ((None, "History is off"), (HistorySettings(path=path), "<b>.db is dam")):
        tab.goto(serve(history=history).page.url + "#view=nights")
        expect(tab.locator("#no-nights")).to_contain_text(words)
