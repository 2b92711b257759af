"""The models that `ildyn init` drafts, as lines of a study file."""

import math
from typing import Any

from ildyn import limits
from ildyn.data.draft.lines import comment, scalar
from ildyn.data.draft.structure import Structure

#: The keys of the model that fits real diaries best (docs/real-diaries.md).
RELAXED = {"intercepts": "factor", "diffusion": "full", "momentary": True, "slow": True}


def model_lines(structure: Structure, passed: dict[str, list[str]], alone: bool) -> list[str]:
    start = ["    kind: ou_factor"]
    if alone:
        start.append("    intercepts: none  # there is one person")

    def factor(name: str, items: Any, note: str = "") -> str:
        return f"      {name}: [{', '.join(map(scalar, items))}]{comment(note)}"

    lines = [
        "  # From an exploratory factor analysis of the within-person correlations. Rename the",
        "  # factors, and move items as your theory says. A factor rises with its first item.",
        *(comment(f"Left out, {why}: {', '.join(names)}") for why, names in passed.items()),
        "  suggested:",
        *start,
        "    factors: &suggested",
    ]
    for number, items in enumerate(structure.factors, start=1):
        sizes = ", ".join(f"{size:.2f}" for size in items.values() if not math.isnan(size))
        lines.append(factor(f"factor_{number}", items, sizes and f"loadings {sizes}"))
    relaxed = RELAXED | ({"intercepts": "none"} if alone else {})
    if 2 * len(structure.factors) > limits.FACTORS:
        del relaxed["slow"]
    lines += [
        "  # Levels and shocks may correlate, and part of a factor may be momentary or slow. Trust "
        "a",
        "  # cross-effect only if it holds here too.",
        "  relaxed:",
        "    kind: ou_factor",
        *(f"    {key}: {str(value).lower()}" for key, value in relaxed.items()),
        "    factors: *suggested",
    ]
    if len(structure.factors) > 1:
        everything = [item for items in structure.factors for item in items]
        lines += ["  one_factor:  # to compare with", *start, "    factors:"]
        lines.append(factor("general", everything))
    return lines
