"""Guesses as lines of YAML, in which users' text stays text."""

import json
import re
from typing import Any

from ildyn.data.draft.roles import Guess
from ildyn.study.document import DECIDE


def scalar(text: str) -> str:
    plain = re.fullmatch(r"-?\w[\w./-]*", text) and text not in ("null", DECIDE)
    return text if plain else json.dumps(text, ensure_ascii=not text.isprintable())


def comment(text: str) -> str:
    return "  # " + "".join(c if c.isprintable() else " " for c in text) if text else ""


def key_lines(keys: dict[str, Any], indent: str = "") -> list[str]:
    lines = []
    for key, value in keys.items():
        start = f"{indent}{scalar(key)}:"
        if isinstance(value, Guess):
            text = DECIDE if value.value is None else scalar(value.value)
            lines.append(f"{start} {text}{comment(value.comment)}")
        elif isinstance(value, list):
            lines += [
                start,
                *(f"{indent}  - {scalar(str(g.value))}{comment(g.comment)}" for g in value),
            ]
        else:
            lines += [start, *key_lines(value, indent + "  ")]
    return lines
