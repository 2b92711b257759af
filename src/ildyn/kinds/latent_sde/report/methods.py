"""The methods of a latent SDE factor model."""

from collections.abc import Iterator

from ildyn.kinds.latent_sde.model.details import SdeDetails
from ildyn.kinds.latent_sde.report import findings
from ildyn.kinds.latent_sde.report.equations import equations
from ildyn.reporting import methods
from ildyn.reporting.manuscript import write_up
from ildyn.reporting.words import joined, number
from ildyn.results.record import Result

_DRIFTS = {
    "ou": "The drift was Ornstein-Uhlenbeck, f = return rate × (equilibrium − x).",
    "dual_ou": "The drift passed from one Ornstein-Uhlenbeck regime to another, by a logistic "
    "switch in the time since the series began (ildyn's reconstruction of the published drift).",
    "day_night": "The drift had Ornstein-Uhlenbeck regimes for day and night, with logistic "
    "switches by the clock at bedtime and waking (ildyn's own form).",
    "double_well": "The drift was a double well, f = return rate × z × (1 − z²/d²)/2, where z is "
    "x minus the tipping point and d is the distance from that point to either "
    "equilibrium (ildyn's own form).",
}
_ALGORITHMS = {
    "collapsed": "Metropolis steps, with the paths and any intercepts integrated out by a Kalman "
    "filter",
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
    "coarse_step": "The grid was coarse for the fitted drift, so the return rates and innovation "
    "variances are understated.",
    "unsettled_resolution": "The last halving of the step still moved an estimate by more than "
    "its posterior standard deviation.",
    "prior_dominates": "At least one parameter's posterior was close to its prior.",
    "prior_conflict": "At least one parameter's posterior was far from its prior.",
}


def _drift(result: Result) -> Iterator[str]:
    details = SdeDetails.of(result)
    drift, several = details.specification.drift, len(details.specification.factors) > 1
    yield (
        "Each factor x followed dx = f(x, t) dt + √ψ dW, where t is the time in "
        f"{result.time_unit}, the drift f is the expected rate of change, and ψ is the variance "
        "per unit of time of the innovations (W is a Wiener process)."
    )
    if (diffusion := details.specification.diffusion) == "exponential":
        yield (
            "That variance depended on the state: its logarithm rose linearly with x, and ψ is its "
            "value at the mean of the factor's first item."
        )
    elif diffusion != "constant":
        yield "That variance was multiplied by our own function of x [give its formula here]."
    if several:
        yield "The innovations of different factors were independent."
    if details.own_drift:
        time = "hour of the day" if details.specification.clock else "time since the series began"
        yield f"The drift was our own [give its formula here], in which t was the {time}."
        return
    yield _DRIFTS[drift]
    if several and drift == "ou":
        yield (
            "Each other factor added its cross-effect times its own distance from equilibrium, so "
            "a positive cross-effect raises the factor that it acts on."
        )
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
    crossing = findings.cross_effects(result)
    listed = "; ".join(
        f"{findings.name(result, name)}, {'log-normal' if prior.positive else 'normal'} "
        f"({number(-prior.guess if name in crossing else prior.guess)}, {number(prior.spread)})"
        for name, prior in SdeDetails.of(result).priors.items()
    )
    yield (
        "The drift's priors, with their median and standard deviation (of the logarithm, if "
        f"log-normal), were: {listed}."
    )
    if not findings.effect_rows(result).empty:
        yield (
            "The effect of a standardised covariate had a normal prior around zero, with half the "
            "standard deviation of the parameter's own prior."
        )
    yield (
        "Variances had inverse gamma priors, and loadings and means normal ones, which ildyn "
        "scales to the data."
    )
    if SdeDetails.of(result).specification.intercepts == "full":
        yield (
            "The covariance of the random intercepts had an inverse Wishart prior, scaled likewise."
        )


def _people(result: Result) -> str:
    specification = SdeDetails.of(result).specification
    if specification.centre:
        return "Each person's readings were shifted to have the overall means."
    if specification.intercepts != "none":
        return f"{_INTERCEPTS[specification.intercepts]} This extends the published model."
    return "The model had no random intercepts." if result.n_people > 1 else ""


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
        f"Typical values hold at average covariates, with time in {result.time_unit}. Effects are "
        "per unit of the covariate, and a log effect acts on the parameter's logarithm. The "
        "diffusion is the variance of the innovations."
    )
    if findings.cross_effects(result):
        legend += (
            " A “rate from” another factor is that factor's cross-effect with its sign reversed."
        )
    return write_up(result, sentences(result), legend=legend) | {"equations": equations(result)}
