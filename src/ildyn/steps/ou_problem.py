"""The problem that one model's folder of a study stands for."""

from pathlib import Path

import numpy as np

from ildyn.ou_factor.optimise import Maximum, curvature, evaluate, tested
from ildyn.ou_factor.problem import Problem
from ildyn.ou_factor.specification import Specification
from ildyn.results.files import read_json
from ildyn.results.store import load_panel


def problem_of(model: Path) -> Problem:
    entries = read_json(model.parent / "study.json")["models"]
    entry = next(entry for entry in entries if entry["slug"] == model.name)
    specification = Specification(
        **{key: entry[key] for key in Specification.model_fields if key in entry}
    )
    return Problem(load_panel(model.parent / "panel.npz"), specification)


def maximum_at(problem: Problem, coordinates: list[float]) -> Maximum:
    vector = np.array(coordinates)
    point, local = evaluate(problem, vector), curvature(problem, vector, problem.scales(vector))
    # As in the search itself: the paper's algorithm tries no way out of a saddle.
    is_block = problem.specification.method == "block"
    return Maximum(point, local) if is_block else tested(problem, point, local)
