"""The problem that one model's folder of a study stands for."""

from pathlib import Path

from ildyn.ou_factor.problem import Problem
from ildyn.results.store import load_panel
from ildyn.steps.model import specification_of


def problem_of(model: Path) -> Problem:
    return Problem(load_panel(model.parent / "panel.npz"), specification_of(model))
