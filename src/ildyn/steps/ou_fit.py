"""Maximise the likelihood, then add standard errors and warnings."""

import time
from pathlib import Path

from ildyn.kinds.ou_factor.estimation.fit import conclude
from ildyn.kinds.ou_factor.estimation.search import Ending, Search, maximise
from ildyn.kinds.ou_factor.estimation.starts import moment_start
from ildyn.kinds.ou_factor.likelihood.linear_time import warm
from ildyn.kinds.ou_factor.model.parameters import Parameters
from ildyn.numerics.jit import single_threaded_blas
from ildyn.results.files import read_json, write_json
from ildyn.results.store import save_result
from ildyn.steps.ou_problem import maximum_at, problem_of


def search(start: Path, out: Path, threads: int) -> None:
    problem = problem_of(out.parent, threads)
    warm(len(problem.specification.factors))
    began = time.perf_counter()
    vector = problem.coordinates.vector(Parameters.from_dict(read_json(start)["start"]))
    # With the starts of `ildyn fit` among its own, the workflow never settles for less.
    by_moments = problem.coordinates.vector(moment_start(problem))
    maximum, trace, endings = maximise(problem, vector, second=by_moments)
    record = {
        "loglik": maximum.point.value + problem.offset,
        "seconds": time.perf_counter() - began,
        "parameters": problem.parameters(maximum.point.vector).to_dict(),
        "coordinates": maximum.point.vector.tolist(),
        "starts": [ending._asdict() for ending in endings],
        "trace": trace,
    }
    write_json(out, record)


def standard_errors(search: Path, threads: int) -> None:
    problem, record = problem_of(search.parent, threads), read_json(search)
    maximum = maximum_at(problem, record["coordinates"])
    endings = [Ending(**ending) for ending in record["starts"]]
    began = time.perf_counter() - record["seconds"]
    with single_threaded_blas():
        save_result(
            conclude(problem, Search(maximum, record["trace"], endings), began, threads),
            search.parent,
        )
