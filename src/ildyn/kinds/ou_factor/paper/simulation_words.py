"""The sentences that open the pages of the paper's simulations."""

from ildyn.errors import count
from ildyn.kinds.ou_factor.paper import summaries
from ildyn.replication.simulation_results import Simulation


def recovery_findings(study: Simulation) -> list[str]:
    sentences, summary = [], study.summary
    for design, label in {"ild": "ILD", "non_ild": "non-ILD"}.items():
        of_design = summary[summary.condition.str.startswith(f"{design}-")]
        covered = of_design[(of_design.statistic == "coverage") & of_design.published.notna()]
        sigma = of_design[of_design.statistic == "bootstrap_coverage"].ours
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
            f"`{method}`: {method_fits.converged.sum():,} of {len(method_fits):,} fits reach a "
            f"zero gradient, and {method_fits.on_boundary.sum():,} lie on a boundary."
            for method, method_fits in fits.groupby("method")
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
        f"chains on the same core. Their median length is {sampled.draws.median():,.0f} draws.",
        f"Posterior means lie a median of {apart.median():.2f} posterior standard deviations from "
        "the maximum-likelihood estimates.",
        f"{(~sampled.converged).sum()} of {count(len(sampled), 'sampler run')} did not converge by "
        f"ildyn's rule. R-hat is at most {sampled.r_hat.max():.3f}, the effective size is at least "
        f"{sampled.ess.min():,.0f}, and {sampled.divergences.sum():.0f} transitions diverged.",
    ]
