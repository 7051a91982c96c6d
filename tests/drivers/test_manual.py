"""Each device's page against its driver's own settings."""

import re
from pathlib import Path

import pytest

from drivers.devices.phase_shifter.settings import PhaseShifterSettings
from drivers.table import DRIVERS, driver_class
from vitald.config import load_config

DOCS = Path(__file__).parents[2] / "docs"
DEVICES = [*sorted(DRIVERS.keys() - {"file", "simulator"}), "phase_shifter"]


@pytest.mark.parametrize("name", DEVICES)
def test_the_examples_load_and_every_key_is_described(name, tmp_path):
    assert f"(hardware/{name}.md)" in (DOCS / "hardware.md").read_text()
    page = (DOCS / f"hardware/{name}.md").read_text()
    kind = driver_class(name).settings_type if name in DRIVERS else PhaseShifterSettings
    examples = re.findall(r"```yaml\n(sensors:.*?)```", page, re.DOTALL)
    assert examples
    for example in examples:
        (tmp_path / "vitald.yaml").write_text(example)
        (sensor,) = load_config(tmp_path / "vitald.yaml").sensors.values()
        assert isinstance(sensor.phase_shifter or sensor.driver, kind)
    for shared in re.findall(r"\((serial.md|bgt60.md)\)", page):
        page += (DOCS / "hardware" / shared).read_text()
    assert kind.model_fields.keys() - re.findall(r"`(\w+)`", page) == {"type"}
