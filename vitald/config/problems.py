"""What is wrong with a configuration: the place, the key, the reason and the likely cure."""

import re
from difflib import get_close_matches

from pydantic import ValidationError
from pydantic_core import ErrorDetails

from vitald.config.model import Config
from vitald.config.schema import fields_at, is_section
from vitald.config.tree import Entry
from vitald.errors import reason_of

_MOST_PROBLEMS = 10
_LONGEST_QUOTE = 64
# Below this likeness the nearest name is a poor guess, so all names are listed.
_ALIKE = 0.6
_HIDDEN = "..."
_STRAY = "put a colon and a space after each key, and quotes around a value with a comma in it"


def describe_problems(error: ValidationError, root: Entry) -> str:
    """One line for each."""
    # A misspelt key comes first, because it explains the missing one.
    details = sorted(error.errors(), key=lambda detail: detail["type"] != "extra_forbidden")
    problems = [_describe(detail, root) for detail in details[:_MOST_PROBLEMS]]
    if len(details) > _MOST_PROBLEMS:
        problems.append(f"and {len(details) - _MOST_PROBLEMS} more")
    return "\n".join(dict.fromkeys(problems))


def _describe(detail: ErrorDetails, root: Entry) -> str:
    found = list(root.along(detail["loc"]))
    keys = [key for key, _ in found]
    entry = found[-1][1] if found else root
    shown = [
        _HIDDEN if at.private_key and key not in fields_at(root, Config, keys[:n]) else _shown(key)
        for n, (key, at) in enumerate(found)
    ]
    if detail["type"] == "missing" or not found:
        shown += [key for key in detail["loc"][-1:] if isinstance(key, str)]
    if detail["type"] != "extra_forbidden":
        reason = _refused(detail, entry)
    elif entry.private_key and (entry.value is None or not keys[-1].isidentifier()):
        reason = f"found a word that is no key; {_STRAY}"
    else:
        reason = _unknown(keys[-1], keys[:-1], root)
    return f"{entry.origin}: {'.'.join(shown).removesuffix('.' + _HIDDEN)}: {reason}"


def _unknown(key: str, section: list[str], root: Entry) -> str:
    valid = fields_at(root, Config, section)
    if key in valid:
        return "this is also given under its other name; keep one"
    if len(section) == 2 and section[0] == "sensors":
        if section[1] in Config.model_fields:
            return f"unknown key; {section[1]} is indented like a sensor: move it to the margin"
        if section[1] == "driver":
            return "unknown key; a sensor needs a name, with driver indented under it"
    alike = _nearest(key, list(valid))
    if alike.startswith("did you mean"):
        return f"unknown key; {alike}"
    homes = [[*section, name] for name, kind in valid.items() if is_section(kind)]
    homes += [section[:depth] for depth in reversed(range(len(section)))]
    for home in homes:
        if key in fields_at(root, Config, home):
            place = f"under {'.'.join(map(_shown, home))}" if home else "at the top level"
            return f"unknown key here; it belongs {place}"
    return f"unknown key; {alike}"


def _refused(detail: ErrorDetails, entry: Entry) -> str:
    if detail["type"] in ("model_type", "dict_type"):
        if isinstance(entry.value, list):
            return "expected names, each with a colon, and not a list"
        return "expected keys and values; check the indentation, and the space after each colon"
    if entry.value is None and detail["type"] not in ("missing", "value_error"):
        return f"{reason_of(detail)}; found no value"
    if detail["type"] == "value_error":
        return _without_secrets(reason_of(detail), entry)
    if not isinstance(entry.value, str):
        return reason_of(detail)
    reason = reason_of(detail, None if entry.private else _shown(entry.value))
    choices = re.findall("'([^']*)'", detail["msg"]) if detail["type"] == "literal_error" else []
    nearest = get_close_matches(entry.value[:_LONGEST_QUOTE].lower(), choices, n=1, cutoff=0)
    return f"{reason}; did you mean {nearest[0]}?" if nearest else reason


def _without_secrets(reason: str, entry: Entry) -> str:
    """A validator's own words may quote any value of its section, such as a path."""
    if entry.private and isinstance(entry.value, str) and len(entry.value) > 3:
        reason = re.sub(rf"(?<!\w){re.escape(entry.value)}(?!\w)", _HIDDEN, reason)
    for child in entry.children.values():
        reason = _without_secrets(reason, child)
    return reason


def _nearest(name: str, names: list[str]) -> str:
    name = name[:_LONGEST_QUOTE].lower()
    # The commonest slip is to leave the unit off.
    longer = [valid for valid in names if valid.startswith(name + "_")]
    if alike := get_close_matches(name, longer or names, n=1, cutoff=0 if longer else _ALIKE):
        return f"did you mean {alike[0]}?"
    ranked = get_close_matches(name, names, n=max(len(names), 1), cutoff=0)
    return f"the valid ones, nearest first, are {', '.join(ranked)}"


def _shown(text: str) -> str:
    """Even a joiner or an odd space is spelt out, since it may be the mistake."""
    return repr(text[:_LONGEST_QUOTE])[1:-1] + "..." * (len(text) > _LONGEST_QUOTE)
