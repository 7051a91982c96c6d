"""Runs the probe with the manual's automations loaded, in Home Assistant's own environment.

The arguments are the probe's file and its own. Each action shows as a state of `called.<service>`.
It listens until standard input ends too, and answers each line of that with the states so far.
"""

import asyncio
import json
import re
import runpy
import sys
from datetime import UTC, datetime
from pathlib import Path
from types import SimpleNamespace

import yaml
from homeassistant import const, core, setup

MANUAL = Path(__file__).parents[1] / "docs/home-automation.md"
set_up = setup.async_setup_component
changes = []


async def set_up_with_automations(hass, domain, config):
    def note(call):
        said = call.data.get("message") or call.data["entity_id"][0]
        hass.states.set(f"called.{call.service}", said, force_update=True)

    @core.callback
    def record(event):
        state = event.data["new_state"]
        changes.append({"entity_id": event.data["entity_id"], "state": state and state.state})

    async def listen(least_s):
        least = asyncio.create_task(asyncio.sleep(least_s))
        while await asyncio.to_thread(sys.stdin.readline):
            so_far = {**probe["describe"](hass), "changes": changes}
            print(json.dumps(so_far, default=str), flush=True)
        await least

    hass.bus.async_listen(const.EVENT_STATE_CHANGED, record)
    probe["probe"].__globals__["asyncio"] = SimpleNamespace(sleep=listen)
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
