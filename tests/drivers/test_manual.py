"""docs/hardware.md against the drivers' own settings."""

import re
from pathlib import Path

import pytest

from drivers.devices.phase_shifter import PhaseShifterSettings
from drivers.table import DRIVERS, driver_class
from vitald.config import load_config

MANUAL = (Path(__file__).parents[2] / "docs/hardware.md").read_text()
SECTIONS = dict(re.findall(r"^## (.+?)\n(.*?)(?=^## |\Z)", MANUAL, re.MULTILINE | re.DOTALL))
SHARED = SECTIONS["The sample rate"] + SECTIONS["The BGT60TR13C's chirp"]
DEVICES = [*sorted(DRIVERS.keys() - {"file", "simulator"}), "phase_shifter"]


@pytest.mark.parametrize("name", DEVICES)
def test_the_example_loads_and_every_key_is_described(name, tmp_path):
    (example,) = re.findall(r"```yaml\n(.*?)```", SECTIONS[name], re.DOTALL)
    (tmp_path / "vitald.yaml").write_text(example)
    (sensor,) = load_config(tmp_path / "vitald.yaml").sensors.values()
    kind = driver_class(name).settings_type if name in DRIVERS else PhaseShifterSettings
    assert isinstance(sensor.phase_shifter or sensor.driver, kind)
    described = re.findall(r"`(\w+)`", SECTIONS[name] + SHARED)
    assert kind.model_fields.keys() - described == {"type"}
