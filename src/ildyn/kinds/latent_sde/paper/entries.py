"""The ledger's entries for the supplement of Lu et al."""

from pathlib import Path

import pandas as pd
from scipy import stats

from ildyn.kinds.latent_sde.paper.stand_in import truth
from ildyn.replication import ledger
from ildyn.replication.ledger import AGREES, DIFFERS, FAMILY_LEVEL, UNCHECKED, Entry
from ildyn.replication.summaries import summary_of
from ildyn.results.record import KEY_COLUMNS, Result

ALGORITHMS, STAND_IN = "simulations/sde_algorithms", "studies/pressure/latent_sde"
OURS = "The drift is our reconstruction, and the data are simulated."

#: An effective size from fewer sweeps than this is too rough for a verdict.
FEWEST_SWEEPS = 4000


def recovery(fit: Result) -> pd.DataFrame:
    """Return the drift's estimates and ψ beside the stand-in's truth."""
    table = fit.estimates.join(pd.Series(truth(), name="truth"), on=KEY_COLUMNS, how="inner")
    return table.assign(z=(table.estimate - table.truth) / table.se)


def _advantage(by_algorithm: pd.DataFrame, better: str, worse: str, claim: str) -> Entry:
    first, second = by_algorithm.loc[better], by_algorithm.loc[worse]
    ratio, enough = first.psi_ess / second.psi_ess, first.chains * first.draws >= FEWEST_SWEEPS
    crossed = (
        ""
        if pd.isna(first.cross_acceptance)
        else f" {first.cross_acceptance:.1%} of the cross-resolution moves are accepted."
    )
    r_hat = max(first.r_hat, second.r_hat)
    rough = (
        f" The chains did not converge (R-hat {r_hat:.2f}), so this is rough."
        if r_hat > 1.05
        else ""
    )
    return Entry(
        "Figure S2",
        f"{claim}, with {first.people} people",
        "lower autocorrelation",
        f"{ratio:.1f} times the effective size of ψ",
        f"{first.chains} × {first.draws:,} sweeps",
        UNCHECKED if not enough else AGREES if ratio > 2 else DIFFERS,
        ("It agrees at more than twice." if enough else "Too few sweeps at this scale.")
        + f"{rough}{crossed} {OURS}",
        ALGORITHMS,
        "summarise",
    )


def entries(algorithms: pd.DataFrame, stand_in: Result) -> list[Entry]:
    found = []
    for _, by_algorithm in algorithms.set_index("algorithm").groupby("people"):
        found += [
            _advantage(
                by_algorithm,
                "multiresolution",
                "local_12",
                "Multiresolution mixes better than local 1+2",
            ),
            _advantage(by_algorithm, "local_12", "local_1", "Local 1+2 mixes better than local 1"),
        ]
    scores = recovery(stand_in).z.abs()
    recovered = scores.max() < stats.norm.isf(FAMILY_LEVEL / 2 / len(scores))
    fit = "; ".join(
        filter(
            None,
            [
                f"{(scores < 1.96).sum()} of {len(scores)} true values within two SDs",
                stand_in.status,
            ],
        )
    )
    return [
        *found,
        Entry(
            "Figure S1",
            "The bridges and the cross-resolution move",
            "",
            "",
            "",
            UNCHECKED,
            "A diagram. The page draws ours.",
            "derivations/sde_bridges",
            "chapter",
        ),
        Entry(
            "Figure S3",
            "Fitted trajectories",
            "",
            "",
            "",
            UNCHECKED,
            f"The data are not at hand. {OURS}",
            STAND_IN,
            "sample_posterior",
        ),
        Entry(
            "S1.5",
            "The dual OU model",
            "six β's and ψ",
            fit,
            "",
            UNCHECKED if recovered else DIFFERS,
            f"The supplement does not give the drift or the priors. {OURS}",
            STAND_IN,
            "sample_posterior",
        ),
    ]


def parts(simulations: Path, checks: pd.DataFrame, stand_in: Result) -> dict[str, list[Entry]]:
    return {
        "Figures and claims": entries(summary_of(simulations, "sde_algorithms"), stand_in),
        "Equations and misprints": ledger.from_checks(checks, "chapter", "S1"),
    }
