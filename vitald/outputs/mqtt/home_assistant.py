"""Home Assistant's device discovery: one device for each sensor."""

import json
from typing import Any, TypeAlias

from vitald import __version__
from vitald.outputs.mqtt.topics import Topics
from vitald.reading import Status
from vitald.summary.events import EventType

Json: TypeAlias = dict[str, Any]

# Entities outlive two lost readings, and a little delay.
_EXPIRY_INTERVALS = 3
_EXPIRY_MARGIN_S = 5
_LONGEST_STATE = 255
_UNSURE = "value_json.presence is none"
_DIAGNOSTIC = {"entity_category": "diagnostic"}
# What changes with most readings would swell the recorder's database.
_ON_REQUEST = {"enabled_by_default": False}


def discovery(topics: Topics, sensor: str, model: str, interval_s: float, people: int) -> Json:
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
        "state_topic": topics.event(sensor),
        "event_types": list(EventType),
    }
    # These stay available during a fault, to tell of it.
    for key in ("status", "problem", "fault", "event"):
        components[key]["availability"] = [node_online]
    for key, component in _last_stay().items():
        own = {"state_topic": topics.summary(sensor), "availability": [node_online]}
        components[f"last_stay_{key}"] = component | own
    for key, component in components.items():
        component["unique_id"] = f"{device_id}_{key}"
    return {
        "device": {
            "identifiers": [device_id],
            "name": f"{topics.node} {sensor}",
            "manufacturer": "vitald",
            "model": model,
            "sw_version": __version__,
        },
        "origin": {"name": "vitald", "sw_version": __version__},
        "state_topic": topics.state(sensor),
        "availability": [node_online, {"topic": topics.availability(sensor)}],
        "availability_mode": "all",
        "components": components,
    }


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
    }


def _last_stay() -> dict[str, Json]:
    """They never expire. An empty payload, which clears the retained stay, makes them unknown."""

    def span(name: str, key: str, unit: str, decimals: int, icon: str) -> Json:
        seconds = {"s": 1, "min": 60, "h": 3600}[unit]
        value = f"none if value_json.{key} is none else (value_json.{key} / {seconds}) | round(3)"
        shown = _number(name, "", unit, decimals, icon) | _sensor(name, value)
        return shown | {"device_class": "duration"}

    def count(name: str, key: str, icon: str) -> Json:
        return _sensor(name, f"value_json.{key}") | {"state_class": "measurement", "icon": icon}

    heart, breath = "value_json.heart_rate", "value_json.respiration_rate"
    components = {
        "start": _sensor("start", "value_json.start") | {"device_class": "timestamp"},
        "end": _sensor("end", "value_json.end") | {"device_class": "timestamp"},
        "present": span("present", "present_s", "h", 1, "mdi:bed-clock"),
        "away": span("away", "away_s", "min", 0, "mdi:bed-empty"),
        "moving": span("moving", "moving_s", "min", 0, "mdi:motion-sensor"),
        "longest_pause": span("longest pause", "longest_pause_s", "s", 0, "mdi:timer-pause"),
        "times_away": count("times away", "times_away", "mdi:walk"),
        "pauses": count("pauses", "pauses", "mdi:pause"),
        "heart_rate": _number("heart rate", f"{heart}.median", "bpm", 1, "mdi:heart-pulse"),
        "lowest_heart_rate": _number("lowest heart rate", f"{heart}.lowest", "bpm", 1, "mdi:heart"),
        "respiration_rate": _number(
            "respiration rate", f"{breath}.median", "br/min", 1, "mdi:lungs"
        ),
        "hrv_rmssd": _variability("heart rate variability", "value_json.hrv_rmssd_ms.median"),
    }
    for component in components.values():
        template = component["value_template"]
        component["value_template"] = f"{{% if value %}}{template}{{% else %}}None{{% endif %}}"
        component["name"] = f"Last stay {component['name']}"
    return components


def _person(person: int) -> dict[str, Json]:
    find = f"{{% set p = value_json.subjects | selectattr('id', 'eq', {person}) | list %}}"
    find += "{% set p = p[0] if p else none %}"
    components = _vitals("p") | {
        "presence": _presence("p"),
        "status": _status(f"p.status if p else value_json.status if {_UNSURE} else 'absent'"),
    }
    for key, component in components.items():
        template = component["value_template"]
        if key not in ("presence", "status"):
            template = f"{{% if p %}}{template}{{% else %}}None{{% endif %}}"
        component["value_template"] = find + template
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
