"""Rank a study's models."""

from pathlib import Path

from ildyn.results import comparison
from ildyn.results.files import read_json, write_csv
from ildyn.results.store import load_result


def compare(out: Path) -> None:
    models = read_json(out.parent / "study.json")["models"]
    results = {model["name"]: load_result(out.parent / model["slug"]) for model in models}
    write_csv(out, comparison.compare(results))
