"""The top level of the configuration, and the keys of a sensor."""

import socket
import threading
from difflib import get_close_matches
from typing import Annotated, Any, Self, TypeAlias

from pydantic import AfterValidator, Field, SerializeAsAny, field_validator, model_validator

from drivers.base import Driver, DriverSettings, Settings
from drivers.devices.phase_shifter.settings import PhaseShifterSettings
from drivers.table import DRIVERS, driver_class, make_driver
from vitald.history.records import Origin
from vitald.history.settings import HistorySettings
from vitald.options import Options
from vitald.outputs.mqtt.settings import MqttSettings
from vitald.outputs.mqtt.topics import check_level
from vitald.outputs.page.settings import PageSettings
from vitald.outputs.record_settings import RecordSettings
from vitald.summary.stays import StayRules

Name: TypeAlias = Annotated[str, AfterValidator(check_level)]

_MOST_SENSORS = 256
_NETWORK_SILENCE_S = 12.0
_ORIGINS: dict[str, Origin] = {"file": "replay", "simulator": "simulation"}


class SensorConfig(Options, StayRules):
    driver: SerializeAsAny[DriverSettings]
    phase_shifter: PhaseShifterSettings | None = None
    record: RecordSettings | None = None
    publish_interval_s: Annotated[float, Field(gt=0, le=3600)] = 10
    """In signal time. A change of status is published at once."""
    silence_s: Annotated[float, Field(ge=0.5, le=3600)] = 5
    """How long a device may send nothing before it is reported and opened again."""
    buffer_s: Annotated[float, Field(ge=2, le=600)] = 30
    """Signal that may wait for processing before the oldest is lost."""

    @field_validator("driver", mode="before")
    @classmethod
    def _as_its_own_type(cls, driver: object) -> DriverSettings:
        if isinstance(driver, DriverSettings):
            return driver
        types = ", ".join(DRIVERS)
        if not isinstance(driver, dict) or not driver.get("type"):
            raise ValueError(f"expected keys and values with a type, which is one of {types}")
        name = str(driver["type"])
        if name not in DRIVERS:
            nearest = get_close_matches(name[:64].lower(), DRIVERS, n=1, cutoff=0)[0]
            raise ValueError(f"its type is none of {types}; did you mean {nearest}?")
        return driver_class(name).settings_type.model_validate(driver)

    @model_validator(mode="after")
    def _outwaits_its_link(self) -> Self:
        if self.driver.over_network and "silence_s" not in self.model_fields_set:
            object.__setattr__(self, "silence_s", _NETWORK_SILENCE_S)
        return self

    @property
    def origin(self) -> Origin:
        return _ORIGINS.get(self.driver.type, "radar")

    @property
    def options(self) -> Options:
        return Options(**{name: getattr(self, name) for name in Options.model_fields})

    def make_driver(self, stop: threading.Event | None = None) -> Driver[Any]:
        driver = make_driver(self.driver, stop)
        if self.phase_shifter:
            from drivers.devices.phase_shifter.driver import PhaseShiftedDriver

            return PhaseShiftedDriver(driver, self.phase_shifter)
        return driver


class Config(Settings):
    node: Name = Field(default_factory=socket.gethostname, validate_default=True)
    mqtt: MqttSettings = Field(default_factory=MqttSettings)
    page: PageSettings | None = None
    history: HistorySettings | None = Field(default_factory=lambda: HistorySettings(replays=False))
    sensors: dict[Name, SensorConfig] = Field(default_factory=dict, validate_default=True)

    @field_validator("sensors")
    @classmethod
    def _are_some(cls, sensors: dict[str, SensorConfig]) -> dict[str, SensorConfig]:
        if not sensors:
            raise ValueError("no sensor is configured; `vitald doctor` lists those it can find")
        if len(sensors) > _MOST_SENSORS:
            raise ValueError(f"there are {len(sensors)}; one daemon takes {_MOST_SENSORS} at most")
        return sensors
