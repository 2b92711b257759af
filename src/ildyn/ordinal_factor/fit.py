"""Fit the model: chains from dispersed starts, their summary, and the checks."""

import itertools
import math
import time
from typing import Any

import numpy as np
import pandas as pd

from ildyn.compiled import single_threaded_blas
from ildyn.data import prompts
from ildyn.data.panel import Panel
from ildyn.errors import count, listing, quote
from ildyn.ordinal_factor import chain, predictive
from ildyn.ordinal_factor.kernel.records import MOVES, NO_LEVELS
from ildyn.ordinal_factor.layout import Layout, layout, olsson
from ildyn.ordinal_factor.quantities import signs
from ildyn.ordinal_factor.specification import Specification
from ildyn.progress import Progress
from ildyn.results.record import Result
from ildyn.sampling import summary
from ildyn.sampling.chains import until_converged
from ildyn.sampling.trajectories import trajectories

#: A predictive check fails when the data lie this many of its standard deviations out.
MISFIT = 4


def chains_of(own: Layout, specification: Specification) -> list[chain.Chain]:
    """Return chains that are ready to run. The first use compiles the sampler."""
    chain.warm()
    chains = []
    for number in range(specification.chains):
        rng = np.random.default_rng([specification.seed, 0, number])
        state = chain.start(own.model, olsson(own.model), specification.lags, rng)
        chains.append(chain.Chain(own.model, state, specification, own.categories, rng))
    return chains


def fit(
    panel: Panel, specification: Specification, threads: int = 1, progress: Progress | None = None
) -> Result:
    own = layout(panel, specification)
    if progress:
        progress("loading the sampler (its first use compiles it, for about half a minute)")
    chains, began, panel = chains_of(own, specification), time.perf_counter(), own.panel
    with single_threaded_blas():
        sample = until_converged(
            chains,
            specification.draws,
            specification.warmup,
            specification.sweeps,
            threads,
            progress,
        )
        checks = predictive.checks(own, specification, sample.snapshots)
    found = summary.summarise(chains[0].keys, sample.values)
    paths = np.array(
        [s.path * signs(s.loadings, specification).astype(np.float32) for s in sample.snapshots]
    )
    tally = zip(MOVES, np.sum([c.state.tally for c in chains], axis=0), strict=True)
    posterior: dict[str, Any] = found.posterior | {"sweeps": sample.sweeps, "thin": sample.thin}
    posterior["acceptance"] = {move: float(yes / tried) for move, (yes, tried) in tally if tried}
    warnings = summary.not_converged(found, "Raise `sweeps`, or simplify the model.")
    derived = ["standardised_loading", "factor_correlation"]
    free = (~found.estimates.parameter.isin(derived)).sum() - own.model.free_mean.sum()
    return Result(
        kind=specification.kind,
        loglik=math.nan,
        n_parameters=int(free),
        converged=not found.faults,
        warnings=warnings + _warnings(own, specification, posterior["acceptance"], checks),
        seconds=time.perf_counter() - began,
        n_people=panel.n_people,
        n_occasions=panel.n_occasions,
        items=list(panel.items),
        time_unit=panel.time_unit,
        labels=panel.labels,
        simulated=panel.simulated,
        estimates=found.estimates,
        details={
            "specification": specification.model_dump(),
            "posterior": posterior,
            "timetable": prompts.describe(own.timetable, panel.time_unit),
            "has_nights": bool(own.timetable.beeps),
            "spells": len(own.model.spells) - 1,
            "unseen_states": int(own.model.spells[-1]) - len(np.unique(own.model.state_of_row)),
        },
        draws=found.draws,
        tables={
            "diagnostics": found.diagnostics,
            "thresholds": _thresholds(own),
            "predictive": checks,
            "trajectories": trajectories(panel, list(specification.factors), paths),
        },
    )


def _thresholds(own: Layout) -> pd.DataFrame:
    rows = [
        (item, f"{below:g}|{above:g}", cut)
        for item, categories, cuts in zip(
            own.panel.items, own.categories, olsson(own.model), strict=True
        )
        for (below, above), cut in zip(itertools.pairwise(categories), cuts[1:], strict=False)
    ]
    return pd.DataFrame(rows, columns=["item", "between", "olsson"])


def _warnings(
    own: Layout, specification: Specification, acceptance: dict[str, float], checks: pd.DataFrame
) -> list[str]:
    found = []
    if (kept := acceptance["autoregressions"]) < 0.95:
        found.append(
            f"boundary_stationarity: {1 - kept:.0%} of the autoregressions drawn were not "
            "stationary and were refused, so the prior's edge shapes the result. Look for a "
            "trend, or for too few data."
        )
    for item, categories in zip(own.panel.items, own.categories, strict=True):
        if len(apart := np.flatnonzero(np.diff(categories) > 1)):
            below, above = categories[apart[0] : apart[0] + 2]
            found.append(
                f"unused_category: nobody answered {quote(item)} with a number between {below:g} "
                f"and {above:g}, so those two count as neighbours. If {above:g} marks a missing "
                "answer, add it to `missing:`."
            )
    if lone := [name for name, items in specification.factors.items() if len(items) == 1]:
        found.append(
            f"single_item_factor: {listing(lone)} has one item, so only its memory tells the "
            "factor from error. Expect wide intervals."
        )
    if (
        own.model.levels != NO_LEVELS
        and own.panel.n_people < 2 * len(own.panel.items)
        and specification.intercepts == "full"
    ):
        found.append(
            f"few_people: {count(own.panel.n_people, 'person says', 'people say')} little about "
            "how levels covary, so `intercept_covariance` leans on its prior."
        )
    for statistic, (what, remedy) in {
        "share": ("categories' shares", "Try `thresholds: sampled`."),
        "correlation": (
            "lagged correlations",
            "Try more `lags`, or other `factors`; items may also have a memory of their own.",
        ),
    }.items():
        rows = checks[checks.statistic == statistic]
        if len(far := rows[rows.deviations.abs() > MISFIT]):
            found.append(
                f"poor_prediction: {len(far)} of {len(rows)} {what} lie more than {MISFIT} "
                "standard deviations from what the model predicts "
                f"({listing(far['item'].unique())}). {remedy}"
            )
    return found
