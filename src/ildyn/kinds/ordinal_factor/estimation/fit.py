"""Fit the model: chains from dispersed starts, their summary, and the checks."""

import itertools
import math
import time

import numpy as np
import pandas as pd

from ildyn.data import prompts
from ildyn.data.panel import Panel
from ildyn.kinds.ordinal_factor.estimation import chain, diagnostics, predictive
from ildyn.kinds.ordinal_factor.estimation.kernel.records import MOVES
from ildyn.kinds.ordinal_factor.model.details import OrdinalDetails
from ildyn.kinds.ordinal_factor.model.layout import Layout, layout, olsson
from ildyn.kinds.ordinal_factor.model.quantities import signs
from ildyn.kinds.ordinal_factor.model.specification import Specification
from ildyn.numerics.sampling import summary
from ildyn.numerics.sampling.chains import acceptance_rates, until_converged
from ildyn.numerics.sampling.trajectories import trajectories
from ildyn.numerics.threads import single_threaded_blas
from ildyn.progress import Progress
from ildyn.results.details import panel_details
from ildyn.results.record import Result, panel_fields


def chains_of(layout: Layout, specification: Specification) -> list[chain.Chain]:
    """Return chains that are ready to run. The first use compiles the sampler."""
    chain.warm()
    chains = []
    for number in range(specification.chains):
        rng = np.random.default_rng([specification.seed, 0, number])
        state = chain.start(layout.model, olsson(layout.model), specification.lags, rng)
        chains.append(chain.Chain(layout.model, state, specification, layout.categories, rng))
    return chains


def fit(
    panel: Panel, specification: Specification, threads: int = 1, progress: Progress | None = None
) -> Result:
    arranged = layout(panel, specification)
    if progress:
        progress("loading the sampler (its first use compiles it, for about 15 seconds)")
    chains, began, panel = chains_of(arranged, specification), time.perf_counter(), arranged.panel
    lengths = specification.draws, specification.warmup, specification.sweeps
    with single_threaded_blas():
        sample = until_converged(chains, *lengths, threads, progress)
        checks = predictive.checks(arranged, specification, sample.snapshots)
    found = summary.summarise(chains[0].keys, sample.values)
    paths = [s.path * signs(s.loadings, specification).astype(np.float32) for s in sample.snapshots]
    posterior = found.posterior
    posterior.sweeps, posterior.thin = sample.sweeps, sample.thin
    posterior.acceptance = acceptance_rates(MOVES, [c.state.tally[:, :2] for c in chains])
    warnings = summary.not_converged(found, "Raise `sweeps`, or simplify the model.")
    warnings += diagnostics.model_warnings(arranged, specification, posterior.acceptance, checks)
    derived = ["standardised_loading", "factor_correlation"]
    free = (~found.estimates.parameter.isin(derived)).sum() - arranged.model.free_mean.sum()
    answered_states = len(np.unique(arranged.model.state_of_row))
    return Result(
        kind=specification.kind,
        loglik=math.nan,
        n_parameters=int(free),
        converged=not found.faults,
        warnings=warnings,
        seconds=time.perf_counter() - began,
        **panel_fields(panel),
        estimates=found.estimates,
        details=OrdinalDetails(
            specification=specification,
            **panel_details(panel),
            posterior=posterior,
            timetable=prompts.describe(arranged.timetable, panel.time_unit),
            has_nights=bool(arranged.timetable.beeps),
            spells=len(arranged.model.spells) - 1,
            unseen_states=int(arranged.model.spells[-1]) - answered_states,
        ).saved(),
        draws=found.draws,
        tables={
            "diagnostics": found.diagnostics,
            "thresholds": _thresholds(arranged),
            "predictive": checks,
            "trajectories": trajectories(panel, list(specification.factors), np.array(paths)),
        },
    )


def _thresholds(layout: Layout) -> pd.DataFrame:
    by_item = zip(layout.panel.items, layout.categories, olsson(layout.model), strict=True)
    rows = [
        (item, f"{below:g}|{above:g}", cut)
        for item, categories, cuts in by_item
        for (below, above), cut in zip(itertools.pairwise(categories), cuts[1:], strict=False)
    ]
    return pd.DataFrame(rows, columns=["item", "between", "olsson"])
