"""The methods of an OU factor model."""

from ildyn.errors import count
from ildyn.reporting import methods
from ildyn.results.record import Result

_INTERCEPTS = {
    "diagonal": "People had normal random intercepts, independent across items.",
    "factor": "People had normal random levels of each factor, and intercepts for each item.",
    "full": "People had normal random intercepts, which could covary freely across items.",
    "none": "There were no intercepts for people.",
}


def _extensions(result: Result) -> str:
    specification = result.details["specification"]
    several = len(specification["factors"]) > 1
    used = {
        "intercepts that covary": specification["intercepts"] in ("factor", "full"),
        "correlated shocks": specification["diffusion"] == "full" and several,
        "terms in the means": bool(_means(result)),
        "dynamics that depend on covariates": bool(specification.get("drift_by")),
    }
    added = [name for name, holds in used.items() if holds]
    return f"This extends the published model by {', and by '.join(added)}." * bool(added)


def _means(result: Result) -> str:
    specification, terms = result.details["specification"], result.details.get("terms", {})
    parts = [
        result.label(name)
        + " (split into the person's mean and the deviations from it)" * (name in terms["split"])
        for name in dict.fromkeys(
            [
                *specification.get("covariates", []),
                *(
                    c
                    for c in specification.get("categorical", [])
                    if c not in specification["drift_by"]
                ),
            ]
        )
    ]
    parts += ["a linear trend"] * specification.get("trend", False)
    parts += [
        f"a daily cycle with {count(n, 'harmonic')}"
        for n in [specification.get("daily_cycle")]
        if n
    ]
    parts += [
        f"a shift after {name} ("
        + (
            f"marked by {result.label(when)})"
            if isinstance(when, str)
            else f"{when:g} {result.time_unit} after the first answer)"
        )
        for name, when in specification.get("shifts", {}).items()
    ]
    return (
        f"The means of the {specification['effects']} depended on {'; '.join(parts)}."
        if parts
        else ""
    )


def _estimation(result: Result) -> str:
    specification = result.details["specification"]
    if posterior := result.details.get("posterior"):
        return (
            f"We sampled the posterior with NUTS ({posterior['chains']} chains of "
            f"{posterior['draws']:,} draws; R-hat at most {posterior['r_hat']:.3f}), and report "
            "posterior means with central 95% intervals."
        )
    errors = (
        "clustered by person"
        if specification.get("errors") == "clustered"
        else "from the observed information"
    )
    logliks = [start["loglik"] for start in result.details["starts"]]
    agreeing = sum(own is not None and own > result.loglik - 0.01 for own in logliks)
    starts = count(len(logliks), "start") + (
        f", of which {agreeing} ended within 0.01 of the highest value" * (len(logliks) > 1)
    )
    return (
        f"We maximised the exact likelihood from {starts} (log-likelihood {result.loglik:,.2f}, "
        f"{result.n_parameters} parameters). Standard errors are {errors}. The tables' 95% "
        "intervals are Wald intervals, formed on the logarithm of half-lives, Fisher's z of "
        "correlations, and the square root of variances."
    )


def sentences(result: Result) -> list[str]:
    specification, label = result.details["specification"], result.label
    several = len(specification["factors"]) > 1
    zeros = [
        f"{label(by)} on {label(name)}"
        for name, own in specification.get("zero_drift", {}).items()
        for by in own
    ]
    lost = result.details.get("left_out", {"rows": 0, "people": 0})
    by = ", ".join(map(label, specification.get("drift_by", [])))
    return [
        *methods.opening(
            result,
            "a continuous-time dynamic factor model (Abbott et al., 2025, "
            "doi:10.1017/psy.2025.10023)",
        ),
        methods.measurement(result),
        methods.recoding(result),
        "Answers were treated as continuous, with independent normal errors.",
        "Factors had variance one and followed a stationary Ornstein-Uhlenbeck process, dη = −θη "
        f"dt + σ dW, with time in {result.time_unit}, so a positive entry of θ pulls a factor "
        "down.",
        "Their shocks "
        f"{'could correlate' if specification['diffusion'] == 'full' else 'were independent'}."
        * several,
        f"The direct effect of {' and of '.join(zeros)} was fixed at zero." * bool(zeros),
        _INTERCEPTS[specification["intercepts"]],
        _means(result),
        f"Drift and shocks depended on {by}, which we tested by a Wald test clustered by person."
        * bool(by),
        "All people shared the same dynamics." * (not by and result.n_people > 1),
        _extensions(result),
        "The items' means were fixed at zero." * (specification["means"] == "zero"),
        f"We left out {count(lost['rows'], 'occasion')} that lacked a covariate."
        * bool(lost["rows"]),
        f"That removed {count(lost['people'], 'person', 'people')}." * bool(lost["people"]),
        methods.MISSING_AT_RANDOM,
        _estimation(result),
    ]
