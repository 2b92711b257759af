"""A model's folder of a study: its specification, and its fit in one step."""

from pathlib import Path
from typing import Any

from ildyn.kinds import lookup
from ildyn.results.files import read_json
from ildyn.results.store import load_panel, save_result


def specification_of(model: Path) -> Any:
    entries = read_json(model.parent / "study.json")["models"]
    entry = next(entry for entry in entries if entry["slug"] == model.name)
    return lookup.specify({key: own for key, own in entry.items() if key not in ("name", "slug")})


def fit(model: Path, threads: int) -> None:
    panel = load_panel(model.parent / "panel.npz")
    save_result(lookup.fit(panel, specification_of(model), threads), model)
