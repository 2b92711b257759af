"""The three steps to the OU factor model's starting values."""

from pathlib import Path

from ildyn.kinds.ou_factor.estimation import paper_starts
from ildyn.results.files import read_json, write_json
from ildyn.steps.ou_problem import problem_of


def cross_sectional(out: Path) -> None:
    write_json(out, paper_starts.cross_sectional_model(problem_of(out.parent)))


def mixed(cross_sectional: Path, out: Path) -> None:
    write_json(out, paper_starts.mixed_models(problem_of(out.parent), read_json(cross_sectional)))


def process(cross_sectional: Path, mixed: Path, out: Path) -> None:
    records = read_json(cross_sectional), read_json(mixed)
    write_json(out, paper_starts.ou_start(problem_of(out.parent), *records))
