"""Read YAML into plain text, lists and mappings, and remember the line of every key.

No scalar is converted here. YAML would turn a column named `no` into False and an identifier
`007` into 7; the schema knows which keys are numbers, and converts those alone.
"""

from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import yaml

from ildyn import limits
from ildyn.errors import InputError, quote
from ildyn.study.validation import Keys, dotted
from ildyn.text import encoding_of

#: The value that `ildyn init` leaves where only the researcher knows the answer.
DECIDE = "DECIDE"


@dataclass
class Document:
    name: str
    content: Any = None
    lines: dict[Keys, int] = field(default_factory=dict)

    def locate(self, keys: Keys) -> str:
        """Return "study.yaml, line 7, time.unit", with the line of the nearest key that exists."""
        known = next((keys[:n] for n in range(len(keys), 0, -1) if keys[:n] in self.lines), None)
        line = f"line {self.lines[known]}" if known else ""
        named = dotted(tuple(key for key in keys if isinstance(key, str)))
        return ", ".join(filter(None, [self.name, line, named]))


def read_document(path: Path) -> Document:
    try:
        with path.open("rb") as file:
            raw = file.read(limits.STUDY_BYTES + 1)
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}. Give the path of a study file.") from None
    if len(raw) > limits.STUDY_BYTES:
        raise InputError(
            f"{path} is larger than the limit for a study file ({limits.STUDY_BYTES:,} bytes). "
            "If it is the data, draft a study for it with `ildyn init`."
        )
    try:
        return parse_document(raw.decode(encoding := encoding_of(raw)), str(path))
    except UnicodeDecodeError:
        raise InputError(f"{path} is not valid {encoding} text. Save it again as UTF-8.") from None


def parse_document(text: str, name: str) -> Document:
    # Word processors and web pages put no-break spaces where YAML needs plain ones.
    text = text.replace("\u00a0", " ").rstrip("\x1a")
    document = Document(name)
    try:
        _refuse_excess(yaml.parse(text, yaml.BaseLoader), name)
        root = yaml.compose(text, yaml.BaseLoader)
    except yaml.MarkedYAMLError as error:
        mark = error.problem_mark or error.context_mark
        if "double-quoted" in str(error.context):
            remedy = "Close the quotes, and write a Windows path with / in place of \\."
        elif "\\t" in str(error.problem):
            remedy = "Use spaces, not tabs."
        else:
            remedy = (
                "Check the indentation and brackets here and on the line above, and put text "
                "that holds any of : # { } [ ] , in quotes."
            )
        where = f", line {mark.line + 1}" if mark else ""
        raise InputError(f"{name}{where}: not valid YAML ({error.problem}). {remedy}") from None
    except yaml.YAMLError as error:
        problem = str(error).splitlines()[0]
        message = f"{name} is not a study file ({problem}). Save it as plain text."
        raise InputError(message) from None
    if not isinstance(root, yaml.MappingNode):
        raise InputError(
            f"{name} is not a study file: it has no `key: value` lines. "
            "Draft one from your data with `ildyn init`."
        )
    document.content = _Builder(document, text.splitlines()).build(root, ())
    return document


def _refuse_excess(events: Iterator[yaml.Event], name: str) -> None:
    depth = aliases = 0
    for event in events:
        depth += isinstance(event, yaml.CollectionStartEvent)
        depth -= isinstance(event, yaml.CollectionEndEvent)
        aliases += isinstance(event, yaml.AliasEvent)
        if depth > limits.STUDY_NESTING or aliases > limits.STUDY_ALIASES:
            raise InputError(_too_much(name))


def _too_much(name: str) -> str:
    return (
        f"{name} is past the limits of a study file: {limits.STUDY_NESTING} levels of nesting, "
        f"{limits.STUDY_ALIASES} aliases, and {limits.STUDY_NODES:,} values once aliases are "
        "expanded. Write the keys out, or split the study."
    )


class _Builder:
    def __init__(self, document: Document, source: list[str]) -> None:
        self._document, self._source, self._nodes = document, source, 0

    def build(self, node: yaml.Node, keys: Keys) -> Any:
        self._nodes += 1
        if self._nodes > limits.STUDY_NODES or len(keys) > limits.STUDY_NESTING:
            raise InputError(_too_much(self._document.name))
        self._document.lines.setdefault(keys, node.start_mark.line + 1)
        if isinstance(node, yaml.SequenceNode):
            return [self.build(child, (*keys, i)) for i, child in enumerate(node.value)]
        if isinstance(node, yaml.MappingNode):
            return self._mapping(node, keys)
        plain = isinstance(node, yaml.ScalarNode) and not node.style
        if plain and node.value == DECIDE:
            question = self._source[node.start_mark.line].partition("#")[2].strip()
            raise InputError(
                f"{self._document.locate(keys)}: this line needs a decision. "
                f"Replace {DECIDE} with your answer. {question}".strip()
            )
        empty = plain and node.value in ("", "~", "null") and not isinstance(keys[-1], int)
        return None if empty else node.value

    def _mapping(self, node: yaml.MappingNode, keys: Keys) -> dict[str, Any]:
        merged: dict[str, Any] = {}
        written: dict[str, Any] = {}
        for key, value in node.value:
            where = f"{self._document.name}, line {key.start_mark.line + 1}"
            if not isinstance(key, yaml.ScalarNode):
                raise InputError(f"{where}: a key must be text. Put it in quotes.")
            if key.value in written:
                raise InputError(f"{where}: the key {quote(key.value)} is given twice. Remove one.")
            self._document.lines[(*keys, key.value)] = key.start_mark.line + 1
            built = self.build(value, (*keys, key.value))
            if key.value == "<<" and isinstance(built, dict):
                merged |= built
            else:
                written[key.value] = built
        return merged | written
