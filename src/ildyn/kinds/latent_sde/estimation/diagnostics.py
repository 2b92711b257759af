"""Whether the grid is fine enough, and whether the data say more than the priors."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from ildyn.arrays import Matrix
from ildyn.errors import Caution, listing
from ildyn.kinds.latent_sde.estimation.chain import Chain
from ildyn.kinds.latent_sde.estimation.problem import Problem
from ildyn.kinds.latent_sde.estimation.quantities import split
from ildyn.results.record import KEY_COLUMNS

#: Euler's method understates a rate by about half of rate × step.
STIFFEST = 0.2


def stiffness(chains: list[Chain]) -> float:
    """Return the 95th centile of the step times the spectral radius of ∂f/∂x."""
    found = []
    for chain in chains:
        path = chain.state.path
        nudges = np.diag(1e-5 * np.sqrt(chain.problem.prior.origin_variance))
        slopes = [(chain.drift(path + nudge) - chain.drift(path)) / nudge.max() for nudge in nudges]
        steps = np.diff(chain.grid.elapsed, append=0)
        jacobians = np.nan_to_num(np.stack(slopes, axis=2)[steps > 0])
        radii = np.abs(np.linalg.eigvals(jacobians)).max(axis=1)
        found.append(np.quantile(radii * steps[steps > 0], 0.95))
    return float(np.mean(found))


def grid_warnings(resolutions: pd.DataFrame, grids: pd.DataFrame, unit: str) -> Iterator[Caution]:
    finest = grids.iloc[-1]
    if finest.stiffness > STIFFEST:
        more = int(np.ceil(np.log2(finest.stiffness / STIFFEST)))
        yield Caution(
            "coarse_step",
            f"the grid's steps of up to {finest.longest_step:.3g} {unit} are too long for the "
            f"fitted dynamics (return rate × step reaches {finest.stiffness:.2f}), so the return "
            "rates and innovation variances come out too small. Extend `resolutions` to "
            f"{finest.resolution + more:.0f}.",
        )
    if len(grids) > 1:
        last, before = (
            resolutions[resolutions.resolution == finest.resolution - i].set_index(KEY_COLUMNS)
            for i in (0, 1)
        )
        noise = np.sqrt(1 / last.ess_bulk + 1 / before.ess_bulk)
        moved = (last.estimate - before.estimate).abs() / last.se
        if len(far := moved[moved > 1 + 2 * noise]):
            yield Caution(
                "unsettled_resolution",
                "the last halving of the grid's step moved "
                f"{listing((' '.join(filter(None, key)) for key in far.index), 4)} by up to "
                f"{far.max():.1f} posterior standard deviations, and about as much bias is left. "
                "Add the next number to `resolutions`.",
            )
    if finest.get("cross-resolution", 1) < 0.02:
        yield Caution(
            "stalled_cross_resolution",
            f"only {finest['cross-resolution']:.1%} of the cross-resolution moves were accepted, "
            "so the sampler gained nothing over `local 1+2`. Remove `algorithm`, or "
            "try `regularisation: 0`.",
        )


def prior_warnings(problem: Problem, vectors: Matrix) -> Iterator[Caution]:
    prior, names = problem.prior, np.array(list(problem.unknowns))
    typical = split(prior, vectors)[0][:, :, 0]
    narrowed = typical.std(axis=0) / prior.spread[:, 0]
    strained = np.abs(typical.mean(axis=0) - prior.centre[:, 0]) / prior.spread[:, 0]
    if problem.specification.centre and problem.covariate_names:
        yield Caution(
            "centred",
            "`centre: true` gives every person the same means, so covariates cannot predict a "
            "person's overall mean. With two regimes, only the difference between the effects on "
            "their two equilibria has meaning. Remove `centre: true` to estimate both.",
        )
    if (narrowed > 0.7).any():
        yield Caution(
            "prior_dominates",
            f"the data say little about {listing(names[narrowed > 0.7])}, whose posterior is "
            "nearly as wide as its prior. Do not interpret it, or choose a simpler `drift`.",
        )
    if (strained > 3).any():
        yield Caution(
            "prior_conflict",
            f"the estimate of {listing(names[strained > 3])} lies over three standard deviations "
            "from its prior's centre, so the prior may bias it. Give it a `guess` and `spread` "
            "under `parameters`.",
        )
