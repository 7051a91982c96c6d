"""Headless Chromium, and a way to see what a canvas shows."""

import shutil

import pytest

sync_api = pytest.importorskip("playwright.sync_api")
expect = sync_api.expect
expect.set_options(timeout=60_000)

CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser")
needs_chromium = [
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


def wait_for_ink(tab, selector):
    script = f"selector => ({INK})(document.querySelector(selector))"
    return tab.wait_for_function(script, arg=selector).json_value()
