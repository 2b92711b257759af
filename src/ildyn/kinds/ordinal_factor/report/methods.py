"""The methods of an ordinal dynamic factor model."""

from ildyn.kinds.ordinal_factor.estimation.kernel import records
from ildyn.kinds.ordinal_factor.model.details import OrdinalDetails
from ildyn.kinds.ordinal_factor.model.layout import LONGEST_GAP
from ildyn.reporting import methods
from ildyn.reporting.manuscript import write_up
from ildyn.reporting.words import joined
from ildyn.results.record import Result

_NIGHTS = {
    "restart": "The dynamics restarted each morning.",
    "predict": "A night counted as one step.",
    "elapse": "A night counted as the prompts that would fit in it.",
}
_INTERCEPTS = {
    "full": "People had normal random levels of each response, which could covary freely.",
    "diagonal": "People had normal random levels of each response, independent across items.",
    "none": "There were no levels for people.",
}
_ADMISSIONS = {
    "unused_category": "A category that nobody chose had no threshold.",
    "poor_prediction": "At least one posterior predictive check was more than four standard "
    "deviations out.",
}
_BOUNDARIES = {
    "boundary_stationarity": "the posterior pressed on the limit of stationarity",
}


def _thresholds(result: Result) -> list[str]:
    """A binary item's one threshold is estimated, whatever the model asks for."""
    cuts = result.table("thresholds").item.value_counts()
    binary = [item for item in result.items if cuts[item] == 1]
    sampled = OrdinalDetails.of(result).specification.thresholds == "sampled"
    sentences = []
    if sampled or len(binary) == len(result.items):
        sentences.append("Thresholds were estimated with the other parameters.")
    else:
        sentences.append(
            "Thresholds were fixed at the normal quantiles of each item's cumulative shares "
            "(Olsson, 1979), and the intervals ignore their uncertainty."
        )
        sentences += ["Those of binary items were estimated."] if binary else []
    if binary:
        sentences.append(
            f"The unique variances of binary items ({methods.labels(result, binary)}) were fixed, "
            "for identification."
        )
    if sampled or binary:
        sentences.append(
            "Where thresholds were estimated, results are rescaled to a latent response of mean "
            "zero and variance one."
        )
    return sentences


def _priors(result: Result, intercepts: str) -> str:
    specification, scale = OrdinalDetails.of(result).specification, records.LEVEL_SCALE
    first_states = len(specification.factors) * specification.lags + records.INITIAL_FREEDOM
    priors = {
        f"normal around zero for loadings (variance {records.LOADING_VARIANCE:g})": True,
        f"for free means (variance {records.MEAN_VARIANCE:g})": len(result.rows("threshold")),
        f"for autoregressive coefficients (variance {records.DYNAMICS_VARIANCE:g}, within the "
        "stationary region)": True,
    }
    others = {
        f"inverse gamma ({records.ERROR_SHAPE:g}, {records.ERROR_SCALE:g}) for free unique "
        "variances": True,
        "uniform for inner thresholds": specification.thresholds == "sampled",
        "uniform for the innovations' correlations": len(specification.factors) > 1,
        f"inverse Wishart ({scale:g} I, {len(result.items) + 1}) for the levels' covariance": (
            intercepts == "full"
        ),
        f"inverse gamma (1, {scale / 2:g}) for the levels' variances": intercepts == "diagonal",
        f"inverse Wishart ({records.INITIAL_SCALE:g} I, {first_states:g}) for the covariance of "
        "the first states after a restart": True,
    }
    normal, rest = (
        [words for words, used in options.items() if used] for options in (priors, others)
    )
    return f"Priors were ildyn's: {'; '.join([joined(normal), *rest])}."


def sentences(result: Result) -> list[str]:
    details, several = OrdinalDetails.of(result), result.n_people > 1
    specification = details.specification
    intercepts = specification.intercepts if several else "none"
    return [
        *methods.opening(
            result, "a categorical dynamic factor model (Zhang and Nesselroade, 2007)"
        ),
        methods.measurement(result, specification.factors),
        methods.recoding(result),
        "Each answer was the category into which a normal latent response fell.",
        *_thresholds(result),
        f"Factors followed an autoregression of order {specification.lags} with innovations "
        "of variance one, and a lag was one prompt.",
        details.timetable,
        _NIGHTS[specification.nights] if details.has_nights else "",
        f"The factors ran on unseen through missed prompts, and restarted after more than "
        f"{LONGEST_GAP} steps.",
        _INTERCEPTS[intercepts] if several else "",
        "All shared the same loadings, thresholds and dynamics." if several else "",
        "This extends the published model, which is for one person." if several else "",
        methods.MISSING_AT_RANDOM,
        _priors(result, intercepts),
        "We sampled the posterior by Gibbs sampling with Metropolis steps.",
        methods.chains(details.posterior),
        *methods.admitted(result, _ADMISSIONS),
    ]


def manuscript(result: Result) -> dict[str, str]:
    return write_up(result, sentences(result), _BOUNDARIES)
