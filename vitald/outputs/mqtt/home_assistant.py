"""Home Assistant's device discovery: one device for each sensor and zone."""

import json
import re
from typing import Any, TypeAlias

from vitald import __version__
from vitald.outputs.mqtt.topics import Topics
from vitald.reading import Status
from vitald.summary.events import EventType
from vitald.summary.stays import VITALS

Json: TypeAlias = dict[str, Any]

# Entities outlive two lost readings, and a little delay.
_EXPIRY_INTERVALS = 3
_EXPIRY_MARGIN_S = 5
_LONGEST_STATE = 255
_UNSURE = "value_json.presence is none"
_DIAGNOSTIC = {"entity_category": "diagnostic"}
# What changes with most readings would swell the recorder's database.
_ON_REQUEST = {"enabled_by_default": False}


def discovery(
    topics: Topics, sensor: str, model: str, interval_s: float, people: int, has_stays: bool
) -> Json:
    device_id = topics.device_id(sensor)
    node_online = {"topic": topics.status}
    components = _measurements() | _diagnostics()
    for person in range(1, people + 1) if people > 1 else ():
        components |= _person(person)
    for component in components.values():
        component["expire_after"] = round(_EXPIRY_INTERVALS * interval_s) + _EXPIRY_MARGIN_S
    components["event"] = {
        "platform": "event",
        "name": "Event",
        "state_topic": topics.of(sensor, "event"),
        "event_types": list(EventType),
    }
    # These stay available during a fault, to tell of it.
    for key in ("status", "problem", "fault", "event"):
        components[key]["availability"] = [node_online]
    for kind, prefix, known, of_kind in _summaries() if has_stays else ():
        for key, component in of_kind.items():
            components[f"{prefix.lower().replace(' ', '_')}_{key}"] = _only_if(known, component) | {
                "name": f"{prefix} {component['name']}",
                "state_topic": topics.of(sensor, kind),
                "availability": [node_online],
            }
    for key, component in components.items():
        component["unique_id"] = f"{device_id}_{key}"
    return {
        "device": {
            "identifiers": [device_id],
            "name": f"{topics.node} {sensor.replace('/', ' ')}",
            "manufacturer": "vitald",
            "model": model,
            "sw_version": __version__,
        },
        "origin": {"name": "vitald", "sw_version": __version__},
        "state_topic": topics.of(sensor, "state"),
        "availability": [node_online, {"topic": topics.of(sensor, "availability")}],
        "availability_mode": "all",
        "components": components,
    }


def people_in(payload: bytes) -> int:
    """For how many a discovery message has entities."""
    return len(re.findall(rb'"person_\d+_presence"', payload))


def with_removals(current: Json, earlier_payload: bytes) -> Json | None:
    """The message that removes the entities which only an earlier one had, if there are any."""
    try:
        removed = {
            key: {"platform": component["platform"]}
            for key, component in json.loads(earlier_payload)["components"].items()
            if key not in current["components"]
        }
    except (ValueError, LookupError, TypeError, AttributeError, RecursionError):
        return None
    # First, because Home Assistant drops the rest of a message at an entity that it is busy with.
    return current | {"components": removed | current["components"]} if removed else None


def _measurements() -> dict[str, Json]:
    depth = _number("Breath depth", "value_json.breath_depth_mm", "mm", 1, "mdi:arrow-expand")
    return _vitals("value_json") | {
        "presence": _presence("value_json.presence"),
        "status": _status("value_json.status"),
        "breath_depth": depth | _ON_REQUEST,
        "hrv_sdnn": _variability("Heart rate variability SDNN", "value_json.hrv_sdnn_ms")
        | _ON_REQUEST,
    }


def _vitals(source: str) -> dict[str, Json]:
    return {
        "heart_rate": _number("Heart rate", f"{source}.heart_rate", "bpm", 0, "mdi:heart-pulse"),
        "respiration_rate": _number(
            "Respiration rate", f"{source}.respiration_rate", "br/min", 1, "mdi:lungs"
        ),
        "distance": _number("Distance", f"{source}.distance_m", "m", 2, "mdi:ruler")
        | {"device_class": "distance"},
        "hrv_rmssd": _variability("Heart rate variability", f"{source}.hrv_rmssd_ms"),
        "asleep": _sensor("Asleep", f"{{true: 'ON', false: 'OFF'}}.get({source}.asleep)")
        | {"platform": "binary_sensor", "icon": "mdi:sleep"},
    }


def _summaries() -> list[tuple[str, str, str, dict[str, Json]]]:
    """They never expire. An empty payload, which clears what is retained, makes them unknown."""

    def span(name: str, key: str, unit: str, icon: str) -> Json:
        seconds = {"s": 1, "min": 60, "h": 3600}[unit]
        value = f"none if value_json.{key} is none else (value_json.{key} / {seconds}) | round(3)"
        shown = _number(name, "", unit, int(unit == "h"), icon) | _sensor(name, value)
        return shown | {"device_class": "duration"}

    def count(name: str, key: str, icon: str) -> Json:
        return _sensor(name, f"value_json.{key}") | {"state_class": "measurement", "icon": icon}

    def times(*keys: str) -> dict[str, Json]:
        stamp = {"device_class": "timestamp"}
        return {key: _sensor(key.replace("_", " "), f"value_json.{key}") | stamp for key in keys}

    def medians(form: str) -> dict[str, Json]:
        heart, breath, rmssd = (f"value_json.{form.format(vital)}" for vital in VITALS)
        return {
            "heart_rate": _number("heart rate", heart, "bpm", 1, "mdi:heart-pulse"),
            "respiration_rate": _number("respiration rate", breath, "br/min", 1, "mdi:lungs"),
            "hrv_rmssd": _variability("heart rate variability", rmssd),
        }

    lowest = "value_json.heart_rate.lowest"
    stay = {
        **times("start", "end"),
        "present": span("present", "present_s", "h", "mdi:bed-clock"),
        "away": span("away", "away_s", "min", "mdi:bed-empty"),
        "moving": span("moving", "moving_s", "min", "mdi:motion-sensor"),
        "longest_pause": span("longest pause", "longest_pause_s", "s", "mdi:timer-pause"),
        "times_away": count("times away", "times_away", "mdi:walk"),
        "pauses": count("pauses", "pauses", "mdi:pause"),
        "lowest_heart_rate": _number("lowest heart rate", lowest, "bpm", 1, "mdi:heart"),
        **medians("{}.median"),
    }
    night = {
        **times("fell_asleep", "woke"),
        "asleep": span("time asleep", "asleep_s", "h", "mdi:sleep"),
        "awakenings": count("awakenings", "awakenings", "mdi:sleep-off"),
        **medians("{}.median"),
    }
    usual = {
        "asleep": span("time asleep", "usual.asleep_s", "h", "mdi:sleep"),
        **medians("usual.{}"),
    }
    return [
        ("summary", "Last stay", "value", stay),
        ("night", "Last night", "value", night),
        ("night", "Usual", "value and value_json.usual", usual),
    ]


def _only_if(condition: str, component: Json) -> Json:
    template = f"{{% if {condition} %}}{component['value_template']}{{% else %}}None{{% endif %}}"
    return component | {"value_template": template}


def _person(person: int) -> dict[str, Json]:
    find = f"{{% set p = value_json.subjects | selectattr('id', 'eq', {person}) | list %}}"
    find += "{% set p = p[0] if p else none %}"
    components = _vitals("p") | {
        "presence": _presence("p"),
        "status": _status(f"p.status if p else value_json.status if {_UNSURE} else 'absent'"),
    }
    for key, component in components.items():
        shown = component if key in ("presence", "status") else _only_if("p", component)
        component["value_template"] = find + shown["value_template"]
        component["name"] = f"Person {person} {component['name'].lower()}"
    return {f"person_{person}_{key}": component for key, component in components.items()}


def _diagnostics() -> dict[str, Json]:
    faulty = f"value_json.status == '{Status.SENSOR_FAULT}'"
    reason = f"(value_json.reason or 'OK')[:{_LONGEST_STATE}]"
    always = {
        "problem": _binary("Problem", f"'ON' if {faulty} else 'OFF'", "problem"),
        "fault": _sensor("Fault", f"{reason} if {faulty} else 'OK'"),
    }
    on_request = {
        "reason": _sensor("Reason", reason),
        "lost_samples": _sensor("Lost samples", "value_json.lost_samples")
        | {"state_class": "measurement"},
    }
    for rate in ("heart", "respiration"):
        value = f"value_json.{rate}_confidence"
        on_request[f"{rate}_confidence"] = _sensor(
            f"{rate.capitalize()} confidence",
            f"none if {value} is none else (100 * {value}) | round(0) | int",
        ) | {"unit_of_measurement": "%", "state_class": "measurement"}
    return {
        key: component | _DIAGNOSTIC | (_ON_REQUEST if key in on_request else {})
        for key, component in (always | on_request).items()
    }


def _sensor(name: str, expression: str) -> Json:
    return {"platform": "sensor", "name": name, "value_template": f"{{{{ {expression} }}}}"}


def _number(name: str, value: str, unit: str, decimals: int, icon: str) -> Json:
    rounded = f"{value} | round({decimals})" + ("" if decimals else " | int")
    return _sensor(name, f"none if {value} is none else {rounded}") | {
        "unit_of_measurement": unit,
        "state_class": "measurement",
        "suggested_display_precision": decimals,
        "icon": icon,
    }


def _variability(name: str, value: str) -> Json:
    return _number(name, value, "ms", 0, "mdi:heart-flash") | {"device_class": "duration"}


def _status(expression: str) -> Json:
    return _sensor("Status", expression) | {"device_class": "enum", "options": list(Status)}


def _binary(name: str, expression: str, device_class: str) -> Json:
    return _sensor(name, expression) | {"platform": "binary_sensor", "device_class": device_class}


def _presence(condition: str) -> Json:
    expression = f"none if {_UNSURE} else 'ON' if {condition} else 'OFF'"
    return _binary("Presence", expression, "occupancy")
