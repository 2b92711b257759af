"""The simulate-and-refit bootstrap of a fitted OU factor model."""

from pathlib import Path

from ildyn.kinds.ou_factor.analysis import refitting
from ildyn.results.files import write_csv
from ildyn.results.store import load_result
from ildyn.steps.ou_problem import maximum_at, problem_of


def refit(model: Path, refits: int, seed: int) -> None:
    problem = problem_of(model)
    maximum = maximum_at(problem, load_result(model).details["coordinates"])
    found = (refitting.refit(problem, maximum, seed, replicate) for replicate in range(refits))
    write_csv(model / "refits.csv", refitting.refit_intervals(problem, found))
