"""Fit the model at one resolution after another, and report the finest."""

import math
import time
from pathlib import PurePath

import numpy as np
import pandas as pd

from ildyn.arrays import Array, Matrix
from ildyn.data.panel import Panel
from ildyn.kinds.latent_sde.estimation import chain, diagnostics
from ildyn.kinds.latent_sde.estimation.differences import intercept_warnings
from ildyn.kinds.latent_sde.estimation.kernel.records import ALGORITHMS, MOVES, WITHOUT_PATH
from ildyn.kinds.latent_sde.estimation.problem import Problem
from ildyn.kinds.latent_sde.estimation.quantities import split
from ildyn.kinds.latent_sde.estimation.schedule import schedule, warm
from ildyn.kinds.latent_sde.model.details import SavedPrior, SavedSpecification, SdeDetails
from ildyn.kinds.latent_sde.model.specification import BUILT_IN, Specification
from ildyn.numerics.sampling import summary
from ildyn.numerics.sampling.chains import acceptance_rates
from ildyn.numerics.sampling.trajectories import trajectories
from ildyn.numerics.threads import single_threaded_blas
from ildyn.progress import Progress
from ildyn.results.details import panel_details
from ildyn.results.record import KEY_COLUMNS, Result, panel_fields


def acceptance(chains: list[chain.Chain]) -> dict[str, float]:
    return acceptance_rates(MOVES, [sampler.state.tally for sampler in chains])


def fit(
    panel: Panel, specification: Specification, threads: int = 1, progress: Progress | None = None
) -> Result:
    problem = Problem(panel, specification)
    if progress:
        progress("loading the sampler (its first use compiles it, for about 15 seconds)")
    algorithm = ALGORITHMS[problem.model().algorithm]
    warm(len(problem.factors), (algorithm.replace("multiresolution", "interweaving"),))
    began, panel, estimates, moves = time.perf_counter(), problem.panel, [], []
    with single_threaded_blas():
        for chains, sample in schedule(problem, threads, progress):
            found = summary.summarise(chains[0].keys, sample.values)
            table = found.estimates.join(found.diagnostics.drop(columns=KEY_COLUMNS))
            estimates.append(table.assign(resolution=chains[0].resolution))
            steps = np.diff(chains[0].grid.elapsed)
            about = {
                "resolution": chains[0].resolution,
                "points": len(steps) + 1,
                "longest_step": steps.max(),
                "stiffness": diagnostics.stiffness(chains),
                "sweeps": sample.sweeps,
                "r_hat": found.posterior.r_hat,
            }
            moves.append(about | acceptance(chains))
    resolutions, grids = pd.concat(estimates, ignore_index=True), pd.DataFrame(moves)
    posterior = found.posterior
    posterior.sweeps, posterior.thin = sample.sweeps, sample.thin
    posterior.acceptance = acceptance(chains)
    vectors = np.array([snapshot.vector for snapshot in sample.snapshots])
    paths = np.array([snapshot.at_rows for snapshot in sample.snapshots])
    saved = specification.model_dump()
    saved["intercepts"] = problem.intercepts
    saved |= {key: PurePath(saved[key]).name for key in ("drift", "diffusion")}
    saved["algorithm"] = algorithm
    if algorithm == "collapsed":  # the other moves keep their columns
        grids = grids.reindex(
            columns=[*grids.columns[:-1], *MOVES[:WITHOUT_PATH], grids.columns[-1]]
        )
    remedy = "Raise `sweeps`, or simplify the model."
    if sample.out_of_time:
        remedy = (
            f"A longer round would have passed the limit of {specification.minutes:g} minutes. "
            "Raise `minutes`, or simplify the model."
        )
    priors = {name: SavedPrior(**prior._asdict()) for name, prior in problem.unknowns.items()}
    spreads = dict(zip(problem.covariate_names, problem.covariate_spreads, strict=True))
    return Result(
        kind=specification.kind,
        loglik=math.nan,
        n_parameters=len(found.estimates),
        converged=not found.faults,
        warnings=[
            *summary.not_converged(found, remedy),
            *diagnostics.grid_warnings(resolutions, grids, panel.time_unit),
            *intercept_warnings(problem, chains),
            *diagnostics.prior_warnings(problem, vectors),
        ],
        seconds=time.perf_counter() - began,
        **panel_fields(panel),
        estimates=found.estimates,
        details=SdeDetails(
            specification=SavedSpecification(**saved),
            own_drift=specification.drift not in BUILT_IN,
            **panel_details(panel),
            posterior=posterior,
            priors=priors,
            centres=problem.prior.origin.tolist(),
            step=problem.step,
            covariate_spreads=spreads,
        ).saved(),
        user_function=problem.user_drift,
        draws=found.draws,
        tables={
            "diagnostics": found.diagnostics,
            "resolutions": resolutions,
            "grids": grids,
            "trajectories": trajectories(panel, problem.factors, paths),
            "fitted": _fitted(problem, vectors, paths),
        },
    )


def _fitted(problem: Problem, vectors: Matrix, paths: Array) -> pd.DataFrame:
    """Return each item's readings beside μ + u + Λx, with its 95% band."""
    panel, prior, tables = problem.panel, problem.prior, []
    _, _, means, loadings, _, intercepts, _ = split(prior, vectors)
    for i, k in enumerate(problem.model().factor):
        values = means[:, [i]] + loadings[:, [i]] * (paths[:, :, k] - prior.origin[k])
        if prior.people:
            values += intercepts[:, panel.person_of_row, i]
        table = trajectories(panel, [panel.items[i]], values[..., None])
        tables.append(table.rename(columns={"factor": "item"}).assign(observed=panel.values[:, i]))
    return pd.concat(tables, ignore_index=True)
