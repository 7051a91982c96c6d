"""YAML to entries. No message quotes the text, which may hold a password."""

import json
import re
from bisect import bisect_left
from dataclasses import replace
from pathlib import Path

import yaml

from vitald.config.tree import SIGN_OF_A_SECRET, Entry
from vitald.errors import ConfigError

_LARGEST_FILE_BYTES = 256 * 1024
# Both count what aliases expand to.
_MOST_ENTRIES = 50_000
_DEEPEST = 20
_NULL, _MERGE = "tag:yaml.org,2002:null", "tag:yaml.org,2002:merge"
_KNOWN_TAG = re.compile(r"tag:yaml\.org,2002:(?!python|binary).*")
_UNREADABLE = "\N{REPLACEMENT CHARACTER}"
_QUOTE_IT = "put quotes around a value that begins with punctuation"


class _Loader(yaml.SafeLoader):
    def fetch_flow_collection_start(self, TokenClass: type) -> None:
        # The scanner takes quadratic time over open brackets.
        if self.flow_level > _DEEPEST:
            raise RecursionError
        super().fetch_flow_collection_start(TokenClass)


def read_yaml(path: Path) -> Entry:
    try:
        with path.open("rb") as file:
            content = file.read(_LARGEST_FILE_BYTES + 1)
    except OSError as error:
        raise ConfigError(f"{path}: cannot read the configuration: {error.strerror}") from None
    if len(content) > _LARGEST_FILE_BYTES:
        raise ConfigError(f"{path}: a configuration has {_LARGEST_FILE_BYTES // 1024} KiB at most")
    # YAML has JSON's encodings.
    text = content.decode(json.detect_encoding(content), errors="replace")
    root = parse_yaml(text, str(path), path.absolute().parent)
    if not isinstance(root.value, dict | None):
        raise ConfigError(f"{path}: expected YAML keys and values, such as `sensors:`")
    return Entry(root.children, str(path))


def parse_yaml(text: str, source: str, folder: Path | None = None) -> Entry:
    """`folder` is that of the file, if the text is from one."""
    builder = _Builder(text, source, folder)
    try:
        node = yaml.compose(text, _Loader)
    except yaml.MarkedYAMLError as error:
        mark = error.problem_mark or error.context_mark
        line = mark.line if mark else 0
        raise ConfigError(f"{builder.origin(line)}: {_explain(error, text, line)}") from None
    except yaml.reader.ReaderError as error:
        origin = builder.origin(text.count("\n", 0, error.position))
        raise ConfigError(f"{origin}: found a control character; is this a text file?") from None
    except (ValueError, OverflowError):
        raise ConfigError(f"{source}: not valid YAML: an escape or number is too large") from None
    except RecursionError:
        raise ConfigError(f"{source}: nested more than {_DEEPEST} levels deep") from None
    return builder.build(node) if node else Entry(None, source)


def _explain(error: yaml.MarkedYAMLError, text: str, line: int) -> str:
    problem = (error.problem or "").partition(", but found")[0]
    if "\t" in "".join(text.splitlines()[line : line + 1]):
        return "found a tab; YAML takes spaces only"
    if "\N{NO-BREAK SPACE}" in text:
        first = text.count("\n", 0, text.index("\N{NO-BREAK SPACE}")) + 1
        return f"not valid YAML; line {first} has a no-break space, as pasted text often does"
    if re.search("alias|anchor|tag|directive|cannot start", f"{error.context} {problem}"):
        return f"not valid YAML: a stray symbol, or an alias without its anchor; {_QUOTE_IT}"
    if "escape" in problem:
        return "not valid YAML: a backslash within double quotes; use single quotes"
    if "another document" in problem:
        return "found a second YAML document; remove the ---"
    if error.context_mark and error.context_mark.line != line:
        problem += f" ({error.context} from line {error.context_mark.line + 1})"
    return f"not valid YAML: {problem}; check the indentation, colons, brackets and quotes"


def _require_readable(text: str, origin: str) -> None:
    if _UNREADABLE in text:
        raise ConfigError(
            f"{origin}: found a letter in an unknown encoding; save the file as UTF-8"
        )


class _Builder:
    def __init__(self, text: str, source: str, folder: Path | None) -> None:
        self._signs = [sign.start() for sign in SIGN_OF_A_SECRET.finditer(text)]
        self._source = source
        self._folder = folder
        self._entries = 0

    def origin(self, line_index: int) -> str:
        return f"{self._source}, line {line_index + 1}" if self._folder else self._source

    def build(self, node: yaml.Node, depth: int = 0) -> Entry:
        origin = self.origin(node.start_mark.line)
        self._entries += 1
        if self._entries > _MOST_ENTRIES:
            raise ConfigError(f"{origin}: over {_MOST_ENTRIES} values, with aliases expanded")
        if depth > _DEEPEST:
            raise ConfigError(f"{origin}: nested over {_DEEPEST} levels, with aliases expanded")
        if not _KNOWN_TAG.fullmatch(node.tag):
            raise ConfigError(f"{origin}: tags such as !secret are not supported; {_QUOTE_IT}")
        if isinstance(node, yaml.MappingNode):
            return Entry(self._mapping(node, depth + 1), origin)
        if isinstance(node, yaml.SequenceNode):
            return Entry([self.build(item, depth + 1) for item in node.value], origin)
        _require_readable(node.value, origin)
        quoted = isinstance(node, yaml.ScalarNode) and node.style is not None
        value = None if node.tag == _NULL else node.value
        private, blank = self._follows_a_sign(node, node.end_mark), not (node.value or quoted)
        return Entry(value, origin, quoted, self._folder, private, blank=blank)

    def _follows_a_sign(self, node: yaml.Node, end: yaml.Mark) -> bool:
        """Whether there is a sign of a secret between the start of the node's line and `end`."""
        line_start = node.start_mark.index - node.start_mark.column
        return bisect_left(self._signs, line_start) < bisect_left(self._signs, end.index)

    def _mapping(self, node: yaml.MappingNode, depth: int) -> dict[str, Entry]:
        inherited: dict[str, Entry] = {}
        own: dict[str, Entry] = {}
        lines: dict[str, int] = {}
        for key_node, value_node in node.value:
            key, origin = key_node.value, self.origin(key_node.start_mark.line)
            if not isinstance(key, str):
                raise ConfigError(f"{origin}: expected a name before the colon; {_QUOTE_IT}")
            _require_readable(key, origin)
            entry = self.build(value_node, depth)
            # A plain name may be a sign itself, as a misspelt `pasword` is.
            end = key_node.start_mark if re.fullmatch("[a-z_]+", key) else key_node.end_mark
            lone_word = bool(node.flow_style) and entry.value is None
            private_key = lone_word or self._follows_a_sign(key_node, end)
            if key_node.tag == _MERGE:
                for parent in entry.value if isinstance(entry.value, list) else [entry]:
                    if not isinstance(parent.value, dict):
                        raise ConfigError(f"{origin}: << merges keys and values only")
                    inherited = parent.value | inherited
            elif key in own:
                shown = "" if private_key else f" {key[:64]!r}"
                raise ConfigError(f"{origin}: duplicate key{shown}, first on line {lines[key]}")
            else:
                own[key] = replace(entry, origin=origin, private_key=private_key)
                lines[key] = key_node.start_mark.line + 1
        return inherited | own
