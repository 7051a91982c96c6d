"""The page as people see it, in headless Chromium."""

import re
from dataclasses import replace

import numpy as np
import pytest

from tests.mosquitto import free_port, wait_until
from tests.outputs.page import proxy
from tests.outputs.page.browser import INK, expect, needs_chromium, wait_for_ink
from tests.outputs.page.rig import ARC, SECONDS, TOKEN, WELL, person, update
from vitald.options import Options
from vitald.outputs.page import board
from vitald.outputs.page.board import ShownSensor
from vitald.radars.view import IqView, MapView, RangeView, View
from vitald.reading import Status

pytestmark = needs_chromium

AXIS_M = np.linspace(0, 2, 41)
PEAK = np.exp(-(((AXIS_M - 1.6) / 0.1) ** 2))
UNKNOWN = ["–", "–"]


@pytest.fixture
def rig(serve, tab):
    """One person being measured, on the screen."""
    rig = serve(port=free_port())
    rig.repeated = [update(person(distance_m=0.82))]
    tab.goto(rig.page.url)
    expect(tab.locator(".rate")).to_have_text(["72", "14.2"])
    return rig


def expect_nothing_current(tab):
    expect(tab.locator(".rate")).to_have_text(UNKNOWN)
    for part in ("#sensors", "#people"):
        expect(tab.locator(part)).not_to_contain_text(re.compile("72|14|Measuring|Confidence"))
    canvases = "[...document.querySelectorAll('#people canvas, #radar canvas')]"
    tab.wait_for_function(f"() => {canvases}.length === 3 && !{canvases}.some({INK})")


def test_a_person_is_shown_with_scrolling_waveforms_and_a_trend(tab, rig):
    expect(tab.locator(".person")).to_contain_text(re.compile("0.82 m.*Measuring.*93%.*97%", re.S))
    for selector in (".person .heart", ".person .breathing", "#trends .heart", "#radar"):
        wait_for_ink(tab, f"{selector} canvas")
    picture = "document.querySelector('.person canvas').toDataURL()"
    tab.wait_for_function(f"before => {picture} !== before", arg=tab.evaluate(picture))
    wait_until(lambda: rig.page.wants_view)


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
    rig.repeated = []
    monkeypatch.setattr(board, "STALE_AFTER_S", 4)
    expect(tab.locator(".reason")).to_contain_text("The last reading came")
    expect_nothing_current(tab)
    rig.health.sensors["bed"] = replace(WELL, fault="no samples")
    expect(tab.locator(".status")).to_have_text("Sensor fault")


def test_readings_from_a_backlog_are_not_called_live(tab, rig, monkeypatch):
    monkeypatch.setattr(board, "STALE_AFTER_S", 11)
    rig.health.sensors["bed"] = replace(WELL, lag_s=12)
    expect(tab.locator("#link")).to_have_text("Delayed")
    expect(tab.locator("#notice")).to_contain_text("12 s behind")


def test_a_frozen_daemon_is_noticed(tab, rig, monkeypatch):
    monkeypatch.setattr(board, "STALE_AFTER_S", 4)
    tab.reload()
    expect(tab.locator(".rate")).to_have_text(["72", "14.2"])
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
    tab.locator("#sensors button").last.click()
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
    holding = True
    tab.route("**/state?*", lambda route: held.append(route) if holding else route.continue_())
    for name in ("Nights", "Live"):
        while not held:
            tab.wait_for_timeout(20)
        tab.get_by_role("button", name=name, exact=True).click()
        tab.wait_for_timeout(400)
        held.pop().continue_()
    holding = False
    for route in held:
        route.continue_()
    rig.repeated = [update(person(1, 55, 9))]
    expect(tab.locator(".rate")).to_have_text(["55", "9.0"])
    expect(tab.locator("#notice")).to_be_hidden()


def test_everyone_is_given_the_sensors_own_reason(tab, rig):
    both = update(*(person(id, None, None, status=Status.POOR_SIGNAL) for id in (1, 2)))
    reason = "the board sends 125 Hz, but `rate_hz` is 100"
    rig.repeated = [both._replace(reading=replace(both.reading, reason=reason))]
    expect(tab.locator(".reason")).to_have_text(["The board sends 125 Hz, but rate_hz is 100"] * 2)
    expect(tab.locator(".reason code")).to_have_text(["rate_hz"] * 2)


def test_two_hearts_in_one_echo_are_told_why_they_have_no_waveforms(tab, rig):
    rig.repeated = [update(person(1), person(2))._replace(view=View((), ARC))]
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


@pytest.mark.parametrize(
    "left", [{"side": "left"}, {"across_m": (-100, 0), "distance_m": (0, 1000)}]
)
def test_people_are_drawn_where_they_are_among_the_zones(tab, serve, left):
    zones = {"left": left, "<i>": {"across_m": (0, 0.5), "distance_m": (0.5, 1.4)}}
    rig = serve(shown=ShownSensor("radar", Options(zones=zones)))
    rig.repeated = [update(status=Status.ABSENT)]
    tab.goto(rig.page.url)
    plan = tab.locator("#plan canvas")
    expect(plan).to_be_visible()
    # The picture spans 1 m to each side and 2 m ahead. Zones are shaded, and hold no colour.
    shaded = """(canvas, [x_m, y_m]) => {
        const side = Math.min(canvas.width - 64, canvas.height - 40);
        const x = 14 + (canvas.width + x_m * side) / 2;
        const y = (canvas.height + (1 - y_m) * side) / 2 - 7;
        return canvas.getContext("2d").getImageData(x, y, 1, 1).data[3] > 0;
    }"""
    inside, outside = [(-0.75, 1.75), (0.25, 1.2)], [(0.25, 0.25), (0.25, 1.75), (0.75, 0.75)]
    assert [plan.evaluate(shaded, at) for at in inside + outside] == [True] * 2 + [False] * 3

    rig.repeated = [update(person(1, position_m=(-0.6, 0.4, 0), zone="left", asleep=True))]
    expect(tab.locator(".person header")).to_contain_text(re.compile("left.*Asleep.*-0.60", re.S))
    x, y = wait_for_ink(tab, "#plan canvas")
    assert x < 0.45 and y > 0.6
    expect(tab.locator(".outside")).to_be_hidden()
    rig.repeated = [update(person(2, position_m=(0.6, 1.6, 0)))]
    expect(tab.locator(".person")).to_contain_text(re.compile("Person 2.*Outside every", re.S))
    x, y = wait_for_ink(tab, "#plan canvas")
    assert x > 0.6 and y < 0.3


def test_an_empty_zone_m_is_not_blamed_on_the_aim(tab, serve):
    rig = serve(shown=ShownSensor("radar", Options(zone_m=(0.5, 1))))
    rig.repeated = [update(status=Status.ABSENT)]
    tab.goto(rig.page.url)
    expect(tab.locator(".reason")).to_have_text("Nobody is within zone_m, from 0.5 to 1 m away.")


def test_only_replays_and_simulations_are_marked(tab, serve):
    for origin, mark in (("radar", ""), ("replay", "Replay"), ("simulation", "Simulated")):
        tab.goto(serve(shown=ShownSensor(origin, Options())).page.url)
        expect(tab.locator("#sensors small")).to_have_text(f"{mark} · Starting".strip(" ·"))
        expect(tab.locator("#origin")).to_have_text(mark)


def test_it_opens_in_a_frame_behind_ingress_without_a_sign_in(tab, serve):
    rig = serve(ingress_from=proxy.ADDRESS)
    rig.repeated = [update(person())]
    with proxy.Proxy(rig.port) as home:
        tab.goto(home.url)
        frame = tab.frame_locator("iframe")
        expect(frame.locator(".rate")).to_have_text(["72", "14.2"])
        frame.get_by_role("button", name="Nights").click()
        expect(frame.locator("#no-nights")).to_contain_text("No history")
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
