"""From file and environment to a `Config`, or to a message that says what to mend."""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

from pydantic import ValidationError

from vitald.config.environment import read_environment
from vitald.config.model import Config
from vitald.config.problems import describe_problems
from vitald.config.schema import interpret
from vitald.config.tree import Entry
from vitald.config.yaml_file import read_yaml
from vitald.errors import ConfigError, UnsuitableOptionsError
from vitald.radars.suitability import check_options

# Pairs of `mqtt` keys that set the same thing: either in the environment overrides both.
_RIVALS = ({"password", "password_file"}, {"username", "user"})


def load_config(path: Path | str | None, *, to_run: bool = False) -> Config:
    """Without a path, only the environment is read. Raises `ConfigError`.

    `to_run` also refuses what the radars could not do, without opening any.
    """
    written = read_yaml(Path(path)) if path else Entry({}, "no --config was given")
    environment = read_environment()
    _drop_rivals(written, environment)
    root = written.overridden_by(environment)
    try:
        config = Config.model_validate(interpret(root, Config))
    except ValidationError as error:
        raise ConfigError(describe_problems(error, root)) from None
    if to_run and (problems := list(_impossible(config, root.children["sensors"]))):
        raise ConfigError("\n".join(problems))
    return config


def _impossible(config: Config, written: Entry) -> Iterator[str]:
    users: dict[str, str] = {}
    for name, sensor in config.sensors.items():
        place = f"{written.children[name].origin}: sensors.{name}"
        if (device := sensor.driver.claims) and users.setdefault(device, name) != name:
            yield (
                f"{place}: the sensor {users[device]} uses the same device; "
                "to watch several places with one radar, give one sensor zones"
            )
        if radar := sensor.driver.expected_radar():
            if sensor.phase_shifter and radar.kind == "iq":
                radar = replace(radar, phase_shifter=True)
            try:
                check_options(sensor.options, radar)
            except UnsuitableOptionsError as error:
                yield f"{place}: {error}"


def _drop_rivals(written: Entry, environment: Entry) -> None:
    if "mqtt" in written.children and "mqtt" in environment.children:
        for rivals in _RIVALS:
            if rivals & environment.children["mqtt"].children.keys():
                for key in rivals:
                    written.children["mqtt"].children.pop(key, None)
