"""Runs the probe with the manual's automations loaded, in Home Assistant's own environment.

The arguments are the probe's file and its own. Each action shows as a state of `called.<service>`.
"""

import re
import runpy
import sys
from datetime import UTC, datetime
from pathlib import Path

import yaml
from homeassistant import setup

MANUAL = Path(__file__).parents[1] / "docs/home-automation.md"
set_up = setup.async_setup_component


async def set_up_with_automations(hass, domain, config):
    def note(call):
        said = call.data.get("message") or call.data["entity_id"][0]
        hass.states.set(f"called.{call.service}", said, force_update=True)

    # A zone in which it is eight in the morning. These names have their sign reversed.
    await hass.config.async_set_time_zone(f"Etc/GMT{(datetime.now(UTC).hour + 4) % 24 - 12:+d}")
    hass.services.async_register("light", "turn_off", note)
    hass.services.async_register("notify", "notify", note)
    automations = yaml.safe_load(re.search("```yaml(.*?)```", MANUAL.read_text(), re.DOTALL)[1])
    await set_up(hass, "automation", {"automation": automations})
    return await set_up(hass, domain, config)


del sys.argv[0]
probe = runpy.run_path(sys.argv[0])
probe["probe"].__globals__["async_setup_component"] = set_up_with_automations
sys.exit(probe["main"]())
