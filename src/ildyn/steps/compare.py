"""Rank a study's models, and the mixed-model baseline beside them."""

from pathlib import Path

from ildyn.kinds.ou_factor.analysis import mixed_baseline
from ildyn.results import comparison
from ildyn.results.files import read_csv, read_json, write_csv
from ildyn.results.store import load_panel, load_result


def baseline(panel: Path, out: Path) -> None:
    write_csv(out, mixed_baseline.fit_items(load_panel(panel)))


def compare(out: Path) -> None:
    models = read_json(out.parent / "study.json")["models"]
    results = {model["name"]: load_result(out.parent / model["slug"]) for model in models}
    ou = {model["name"]: model["slug"] for model in models if model["kind"] == "ou_factor"}
    # The baseline is of every answer, so it is no rival of a fit that lost rows to its covariates.
    rivals = [results[name] for name in ou if not results[name].details["left_out"]["rows"]]
    baseline = read_csv(out.parent / "baseline.csv", ["item"]) if rivals else []
    by_items = {frozenset(result.items): result for result in rivals if len(baseline)}
    for number, result in enumerate(by_items.values(), start=1):
        name = mixed_baseline.NAME + f" {number}" * (len(by_items) > 1)
        while name in results:
            name += "'"
        results[name] = mixed_baseline.beside(result, baseline)
    held_out = {
        name: read_csv(out.parent / slug / "cross_validation.csv", ["person"])
        for name, slug in ou.items()
    }
    write_csv(out, comparison.compare(results, held_out))
