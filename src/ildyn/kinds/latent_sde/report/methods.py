"""The methods of a latent SDE factor model."""

from collections.abc import Iterator

from ildyn.kinds.latent_sde.model.details import SdeDetails
from ildyn.kinds.latent_sde.report import findings
from ildyn.reporting import methods
from ildyn.reporting.manuscript import write_up
from ildyn.reporting.words import joined, number
from ildyn.results.record import Result

_DRIFTS = {
    "ou": "The drift was Ornstein-Uhlenbeck, −rate × (x − level).",
    "dual_ou": "The drift passed from one Ornstein-Uhlenbeck regime to another, by a logistic "
    "switch in the time since the series began (ildyn's reconstruction of the published drift).",
    "day_night": "The drift had Ornstein-Uhlenbeck regimes for day and night, with logistic "
    "switches by the clock at bedtime and waking (ildyn's own form).",
    "double_well": "The drift was a double well, rate × z × (1 − z²/distance²)/2 with z = x − "
    "centre (ildyn's own form).",
}
_ALGORITHMS = {
    "interweaving": "ildyn's interweaving sampler",
    "multiresolution": "the published multiresolution sampler",
    "local 1+2": "the published one-step and block bridges",
    "local 1": "the published one-step bridge",
}
_INTERCEPTS = {
    "full": "People had normal random intercepts, which could covary freely across items.",
    "diagonal": "People had normal random intercepts, independent across items.",
}
_ADMISSIONS = {
    "people_differ": "People differed lastingly in their means, which the model did not allow for.",
    "coarse_step": "The grid was coarse for the fitted drift, so rates and ψ are understated.",
    "unsettled_resolution": "The last halving of the step still moved an estimate by more than "
    "its posterior standard deviation.",
    "prior_dominates": "At least one parameter's posterior was close to its prior.",
    "prior_conflict": "At least one parameter's posterior was far from its prior.",
}


def _drift(result: Result) -> Iterator[str]:
    details = SdeDetails.of(result)
    drift, several = details.specification.drift, len(details.specification.factors) > 1
    shocks = " and independent shocks" if several else ""
    yield f"Factors followed dx = f(x, t) dt + √ψ dW, with time in {result.time_unit}{shocks}."
    if details.own_drift:
        time = "hour of the day" if details.specification.clock else "time since the series began"
        yield f"The drift was our own [give its formula here], with t the {time}."
        return
    yield _DRIFTS[drift]
    if several and drift == "ou":
        yield "Each other factor added such a term, so a positive rate from it pulls a factor down."
    elif several:
        yield "The factors did not affect each other."


def _effects(result: Result) -> str:
    """Go by the estimates, for `parameters` and `centre` can each take an effect away."""
    table = findings.effect_rows(result)
    if table.empty:
        return "All people shared the same dynamics." if result.n_people > 1 else ""
    moved: dict[str, list[str]] = {}
    for parameter, rows in table.groupby("row", sort=False):
        parameters = moved.setdefault(methods.labels(result, rows.column), [])
        parameters.append(findings.name(result, str(parameter)))
    listed = "; ".join(f"{joined(names)} on {covariates}" for covariates, names in moved.items())
    return (
        "Drift parameters (the logarithms of positive ones) depended linearly on covariates: "
        f"{listed}. People's dynamics were assumed not to differ otherwise."
    )


def _priors(result: Result) -> Iterator[str]:
    listed = "; ".join(
        f"{findings.name(result, name)}, {'log-normal' if prior.positive else 'normal'} "
        f"({number(prior.guess)}, {number(prior.spread)})"
        for name, prior in SdeDetails.of(result).priors.items()
    )
    yield (
        "The drift's priors, with their median and standard deviation (of the logarithm, if "
        f"log-normal), were: {listed}."
    )
    if not findings.effect_rows(result).empty:
        yield "A standardised covariate's effect was normal around zero, with half that deviation."
    yield (
        "Variances had inverse gamma priors, and loadings and means normal ones, which ildyn "
        "scales to the data."
    )
    if SdeDetails.of(result).specification.intercepts == "full":
        yield "The intercepts' covariance had an inverse Wishart prior, scaled likewise."


def _people(result: Result) -> str:
    specification = SdeDetails.of(result).specification
    if specification.centre:
        return "Each person's readings were shifted to have the overall means."
    if specification.intercepts != "none":
        return f"{_INTERCEPTS[specification.intercepts]} This extends the published model."
    return "There were no intercepts for people." if result.n_people > 1 else ""


def _grid(result: Result) -> str:
    grids = result.table("grids")
    finest = f", the finest of {len(grids)} successive grids" if len(grids) > 1 else ""
    return (
        "We approximated the equation by Euler's method, on a grid with steps of at most "
        f"{number(grids.longest_step.iloc[-1])} {result.time_unit}{finest}."
    )


def sentences(result: Result) -> list[str]:
    details = SdeDetails.of(result)
    specification = details.specification
    model = "a latent stochastic differential equation model"
    return [
        *methods.opening(result, f"{model} (Lu et al., 2015, doi:10.1214/15-AOAS846)"),
        methods.measurement(result, specification.factors),
        methods.recoding(result, specification.covariates),
        _people(result),
        "Readings had independent normal errors, and a factor had the units of its first item.",
        *_drift(result),
        _effects(result),
        methods.MISSING_AT_RANDOM,
        *_priors(result),
        f"We sampled the posterior with {_ALGORITHMS[specification.algorithm]}.",
        _grid(result),
        methods.chains(details.posterior, "On that grid, each"),
        *methods.admitted(result, _ADMISSIONS),
    ]


def manuscript(result: Result) -> dict[str, str]:
    legend = (
        f"Typical values are at average covariates, with time in {result.time_unit}. "
        "Effects are per unit of the covariate, and a log effect is on the logarithm."
    )
    if result.estimates.row.str.contains("rate_from_").any():
        legend += " A positive rate from another factor pulls a factor down."
    return write_up(result, sentences(result), legend=legend)
