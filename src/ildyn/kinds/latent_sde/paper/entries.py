"""The ledger's entries for the supplement of Lu et al."""

from pathlib import Path

import numpy as np
import pandas as pd
from scipy import stats

from ildyn.kinds.latent_sde.paper.stand_in import truth
from ildyn.numerics.sampling.summary import ROUGH_R_HAT
from ildyn.replication import ledger
from ildyn.replication.ledger import Entry
from ildyn.replication.summaries import summary_of
from ildyn.replication.verdicts import AGREES, DIFFERS, FAMILY_LEVEL, INCONCLUSIVE, UNCHECKED
from ildyn.results.record import KEY_COLUMNS, Result

ALGORITHMS, STAND_IN = "simulations/sde_algorithms", "studies/pressure/latent_sde"
OURS = "The drift is our reconstruction, and the data are simulated."

#: What Figure S2 shows: the better algorithm, the worse one, and the claim in words.
_CLAIMS = [
    ("multiresolution", "local_12", "Multiresolution mixes better than local 1+2"),
    ("local_12", "local_1", "Local 1+2 mixes better than local 1"),
]


def recovery(fit: Result) -> pd.DataFrame:
    """Return the drift's estimates and ψ beside the stand-in's truth."""
    table = fit.estimates.join(pd.Series(truth(), name="truth"), on=KEY_COLUMNS, how="inner")
    return table.assign(z=(table.estimate - table.truth) / table.se)


def _advantage(by_algorithm: pd.DataFrame, better: str, worse: str, claim: str) -> Entry:
    """The log of an effective size n has a variance of roughly 12/n (Madras and Sokal 1988)."""
    first, second = by_algorithm.loc[better], by_algorithm.loc[worse]
    ratio, error = first.psi_ess / second.psi_ess, np.sqrt(12 / first.psi_ess + 12 / second.psi_ess)
    low, high = ratio * np.exp(1.96 * error * np.array([-1, 1]))
    verdict = AGREES if low > 1 else DIFFERS if high < 1 else INCONCLUSIVE
    reasons = [f"The ratio has the 95% interval {low:.1f} to {high:.1f}."]
    if not (r_hat := max(first.r_hat, second.r_hat)) <= ROUGH_R_HAT:
        verdict = INCONCLUSIVE
        reasons.append(f"The chains did not converge (R-hat {r_hat:.2f}), so there is no verdict.")
    if pd.notna(first.cross_acceptance):
        reasons.append(f"{first.cross_acceptance:.1%} of the cross-resolution moves are accepted.")
    return Entry(
        "Figure S2",
        f"{claim}, with {first.people} people",
        "lower autocorrelation",
        f"{ratio:.1f} times the effective size of ψ",
        f"{first.chains} × {first.draws:,} sweeps",
        verdict,
        " ".join([*reasons, OURS]),
        ALGORITHMS,
        "summarise",
        place=f"figure-mixing-{first.people}",
    )


def _unchecked(
    item: str, about: str, reason: str, page: str = STAND_IN, rule: str = "sample_posterior"
) -> Entry:
    return Entry(item, about, "", "", "", UNCHECKED, reason, page, rule)


def _dual_ou(stand_in: Result) -> Entry:
    """The model cannot be checked against the paper, but it can fail to recover our own truth."""
    scores = recovery(stand_in).z.abs()
    recovered = scores.max() < stats.norm.isf(FAMILY_LEVEL / 2 / len(scores))
    ours = f"{(scores < 1.96).sum()} of {len(scores)} true values within two SDs"
    if stand_in.status:
        ours += f"; {stand_in.status}"
    reason = f"The supplement does not give the drift or the priors. {OURS}"
    entry = _unchecked("S1.5", "The dual OU model", reason)
    verdict = UNCHECKED if recovered else DIFFERS
    return entry._replace(published="six β's and ψ", ours=ours, verdict=verdict)


def entries(algorithms: pd.DataFrame, stand_in: Result) -> list[Entry]:
    by_people = algorithms.set_index("algorithm").groupby("people")
    moves, diagram = "The bridges and the cross-resolution move", "A diagram. The page draws ours."
    return [
        *(
            _advantage(runs, *claim)
            for _, runs in by_people
            for claim in _CLAIMS
            if {*claim[:2]} <= {*runs.index}
        ),
        _unchecked("Figure S1", moves, diagram, "derivations/sde_bridges", "chapter"),
        _unchecked("Figure S3", "Fitted trajectories", f"The data are not at hand. {OURS}"),
        _dual_ou(stand_in),
    ]


def parts(simulations: Path, checks: pd.DataFrame, stand_in: Result) -> dict[str, list[Entry]]:
    return {
        "Figures and claims": entries(summary_of(simulations, "sde_algorithms"), stand_in),
        "Equations and misprints": ledger.from_checks(checks, "chapter", "S1"),
    }
