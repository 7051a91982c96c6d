import pytest

from tests.outputs.page.rig import Rig
from vitald.outputs.page import board


@pytest.fixture
def patient(monkeypatch):
    """No reading goes stale and no poll is given up, however slow the machine."""
    monkeypatch.setattr(board, "STALE_AFTER_S", 600)


@pytest.fixture
def serve(patient):
    """Starts live pages on loopback."""
    rigs = []

    def start(**options):
        rigs.append(Rig(**options))
        return rigs[-1].start()

    yield start
    for rig in rigs:
        rig.close()


@pytest.fixture(scope="module")
def browser():
    from tests.outputs.page.browser import CHROMIUM, FLAGS, sync_api

    with sync_api.sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=CHROMIUM, args=FLAGS)
        yield browser
        browser.close()


@pytest.fixture
def tab(browser, request):
    """A tab that fails the test on any script error, policy violation or outside request."""
    tab = browser.new_page(locale="en-US", timezone_id=getattr(request, "param", "UTC"))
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
