"""A simulation's results as the workflow left them, and the sentences that open its page."""

from pathlib import Path

import pandas as pd

from ildyn.errors import count
from ildyn.kinds.ou_factor.paper import summaries
from ildyn.replication.ledger import AGREES, DIFFERS, UNCHECKED
from ildyn.replication.simulation_tables import beside
from ildyn.results.files import read_csv


class Simulation:
    def __init__(self, results: str, experiment: str) -> None:
        self.folder = Path(results) / experiment
        self.replicates = read_csv(self.folder / "replicates.csv", [])
        own = Path(results) if experiment.startswith("ou_") else self.folder
        judged = read_csv(own / "numbers.csv", ["reason"])
        self.summary = beside(read_csv(self.folder / "summary.csv", []), judged)
        self.n = self.replicates.replicate.nunique()
        self._judged = judged.merge(self.summary[["condition", "name", "statistic"]])

    def files(self) -> dict[str, Path]:
        return {name: self.folder / name for name in ("replicates.csv", "summary.csv")}

    def size(self, papers: int) -> str:
        own = f"{count(self.n, 'replicate')} a condition"
        return own if self.n >= papers else f"{own}, of the paper's {papers:,}"

    def agreement(self) -> list[str]:
        """Return how many published numbers agree, and why the others differ."""
        tested = self._judged[self._judged.verdict != UNCHECKED]
        if len(tested) < len(self._judged) / 2:
            return ["These are too few replicates to compare with the published numbers."]
        reasons = tested.reason[tested.verdict == DIFFERS].value_counts()
        return [
            f"{(tested.verdict == AGREES).sum()} of {len(tested)} published numbers agree with "
            "ours within Monte Carlo error.",
            *(f"{count(n, 'differs', 'differ')}. {reason}" for reason, n in reasons.items()),
        ]


def recovery_findings(study: Simulation) -> list[str]:
    sentences, summary = [], study.summary
    for design, label in {"ild": "ILD", "non_ild": "non-ILD"}.items():
        own = summary[summary.condition.str.startswith(f"{design}-")]
        covered = own[(own.statistic == "coverage") & own.published.notna()]
        sigma = own[own.statistic == "bootstrap_coverage"].ours
        sentences.append(
            f"{label}: the 95% intervals of the loadings, variances and θ cover "
            f"{covered.ours.min():.1f} to {covered.ours.max():.1f}% of the time (the paper: "
            f"{covered.published.min():g} to {covered.published.max():g}%). The bootstrap "
            f"intervals of σ cover {sigma.min():.1f} to {sigma.max():.1f}%."
        )
    error = 100 * (0.05 * 0.95 / study.n) ** 0.5
    sentences.append(f"A true coverage of 95% has a Monte Carlo error of {error:.1f} points here.")
    total = summaries.outcomes(study.replicates).sum(numeric_only=True)
    return [
        *sentences,
        f"Of {total.fits:,} fits, {total.not_converged} did not converge, "
        f"{total.invalid_variances} had an invalid variance, and {total.on_boundary} lay on a "
        "boundary. None is left out.",
    ]


def selection_findings(study: Simulation) -> list[str]:
    summary, fits = study.summary, study.replicates
    truth = fits.groupby("condition").true_factors.first().astype(str)
    chosen = summary[summary.statistic == "chosen_hybrid"]
    right = chosen[chosen["name"].str[-1] == chosen.condition.map(truth)]
    rates = right.groupby(right["name"].str[:-2]).ours.mean()
    return [
        f"With `hybrid`, AIC picks the true number of factors on {rates.aic:.0f}% of the data "
        f"sets, BIC on {rates.bic:.0f}%, and the paper's BIC on {rates.bic_paper:.0f}%.",
        *(
            f"`{method}`: {own.converged.sum():,} of {len(own):,} fits reach a zero gradient, and "
            f"{own.on_boundary.sum():,} lie on a boundary."
            for method, own in fits.groupby("method")
        ),
    ]


def bayes_findings(study: Simulation) -> list[str]:
    fits = study.replicates.groupby(["method", "replicate"]).first()
    sampled, seconds = fits.loc["bayes"], fits.seconds.groupby("method").median()
    pairs = study.replicates.pivot(
        index=["replicate", "name"], columns="method", values=["estimate", "se"]
    )
    apart = ((pairs["estimate"].bayes - pairs["estimate"].block) / pairs["se"].bayes).abs()
    return [
        f"The median time is {seconds.block:.2f} s by `block`, and {seconds.bayes:.0f} s for four "
        f"chains of {sampled.draws.max():,.0f} draws on the same core.",
        f"Posterior means lie a median of {apart.median():.2f} posterior standard deviations from "
        "the maximum-likelihood estimates.",
        f"{(~sampled.converged).sum()} of {count(len(sampled), 'sampler run')} did not converge by "
        f"ildyn's rule. R-hat is at most {sampled.r_hat.max():.3f}, the effective size is at least "
        f"{sampled.ess.min():,.0f}, and {sampled.divergences.sum():.0f} transitions diverged.",
    ]


def ledger_findings(entries: pd.DataFrame, numbers: pd.DataFrame) -> list[str]:
    tally, random = entries.verdict.value_counts(), numbers[numbers.kind != "exact"]
    return [
        f"Of {len(entries)} rows, {tally.get(AGREES, 0)} agree, {tally.get(DIFFERS, 0)} differ, "
        f"and {tally.get(UNCHECKED, 0)} cannot be checked.",
        f"Behind them, {(numbers.verdict == AGREES).sum()} of {len(numbers)} published numbers "
        f"agree with ours, {(numbers.verdict == DIFFERS).sum()} differ, and "
        f"{(numbers.verdict == UNCHECKED).sum()} have too few replicates.",
        f"{len(random)} of those comparisons are random, so a number differs only when its "
        f"p-value is below {' or '.join(f'{level:.1e}' for level in numbers.level.unique())}, "
        "depending on the paper.",
    ]
