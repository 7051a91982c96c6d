"""What the manual points at is there."""

import re
from pathlib import Path

import pytest

from vitald.config import Config, SensorConfig
from vitald.outputs.mqtt.settings import MqttSettings

ROOT = Path(__file__).parents[1]
PAGES = [*sorted(ROOT.glob("*.md")), *sorted((ROOT / "docs").rglob("*.md"))]


def prose(page):
    return re.sub(r"```.*?```", "", page.read_text(), flags=re.DOTALL)


def anchors(page):
    headings = re.findall(r"^#+ (.+)", prose(page), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))
def test_links_lead_somewhere(page):
    for name, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", prose(page)):
        target = page.parent / name if name else page
        assert target.exists(), name
        assert not anchor or anchor in anchors(target), f"{name}#{anchor}"


def test_every_key_of_the_daemon_and_of_a_sensor_is_on_the_page_of_keys():
    page = (ROOT / "docs/configuration.md").read_text()
    keys = [*Config.model_fields, *SensorConfig.model_fields, *MqttSettings.model_fields]
    assert [key for key in keys if f"`{key}`" not in page] == []


def test_the_tour_of_the_code_names_files_that_exist():
    paths = re.findall(r"`([\w.]\w+/[\w./]*)`", prose(ROOT / "docs/development.md"))
    assert paths
    assert [path for path in paths if not (ROOT / path).exists()] == []
