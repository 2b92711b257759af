"""The problem that one model's folder of a study stands for."""

from pathlib import Path

import numpy as np

from ildyn.kinds.ou_factor.estimation import search
from ildyn.kinds.ou_factor.estimation.problem import Problem
from ildyn.numerics.optimise import Maximum
from ildyn.results.store import load_panel
from ildyn.steps.model import specification_of


def problem_of(model: Path, threads: int = 1) -> Problem:
    return Problem(load_panel(model.parent / "panel.npz"), specification_of(model), threads)


def maximum_at(problem: Problem, coordinates: list[float]) -> Maximum:
    """The maximum at the coordinates that a step saved."""
    return search.maximum_at(problem, np.array(coordinates))
