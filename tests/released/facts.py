"""Facts about a release as lines of text, so that keeping a promise is keeping every line true."""

import json
from pathlib import Path

from drivers.files import Recording

HERE = Path(__file__).parent
RECORDINGS = HERE / "recordings"
JSON_TYPES = {bool: "boolean", int: "number", float: "number", str: "text", list: "list"}


def assert_still_true(name, facts):
    path, facts = HERE / "pins" / f"{name}.txt", set(facts)
    broken = [fact for fact in path.read_text().splitlines() if fact not in facts]
    assert not broken, "\n".join([f"released, and no longer true ({path.name}):", *broken])


def stored_blocks(path):
    """A recording's radar and blocks. How they are reached is no promise, and may be changed."""
    with Recording(path) as recording:
        return recording.radar, list(recording.blocks())


def key_facts(name, payload):
    """Each key at any depth, and the type of those that are not null."""
    yield f"{name} exists"
    if isinstance(payload, dict):
        for key, value in payload.items():
            yield from key_facts(f"{name}.{key}", value)
    elif payload is not None:
        yield f"{name} is a {JSON_TYPES[type(payload)]}"
        for item in payload if isinstance(payload, list) else ():
            yield from key_facts(f"{name}[]", item)


def value_facts(name, value):
    """Each value at any depth that is not null. 10 and 10.0 are the same."""
    if isinstance(value, dict):
        for key, part in value.items():
            yield from value_facts(f"{name}.{key}", part)
    elif isinstance(value, list | tuple) and any(isinstance(part, dict) for part in value):
        yield from value_facts(name, dict(enumerate(value)))
    elif value is not None:
        yield f"{name} = {json.dumps(json.loads(json.dumps(value), parse_float=_plain))}"


def _plain(text):
    return int(number) if (number := float(text)).is_integer() else number
