"""The sentences that several kinds of model have in their methods. An empty one is left out."""

import re
from collections import defaultdict
from collections.abc import Iterable
from importlib.metadata import version

from ildyn.errors import count
from ildyn.reporting.words import joined
from ildyn.results.record import Result

MISSING_AT_RANDOM = "Missing answers were taken to be missing at random."

_UNRECORDED = "[This saved fit does not record how its data were prepared. Say so here, or refit.]"
_BOUNDARIES = {
    "boundary_intercept_variance": "an intercept's variance was zero",
    "boundary_intercept_covariance": "the intercepts' covariance was singular",
    "boundary_error_variance": "an item's error variance was zero",
    "boundary_volatility": "a factor had no shocks of its own",
    "boundary_shock_correlation": "the shocks were collinear",
    "boundary_correlation": "the factors were all but collinear",
    "boundary_fast_mode": "a mode of θ decayed faster than the gaps can show",
    "boundary_slow_mode": "a mode of θ did not decay within the study",
    "boundary_small_class": "a class had hardly any members",
    "boundary_singular_class": "a class's innovation covariance was singular",
    "boundary_stationarity": "the posterior pressed on the limit of stationarity",
}
_SCALES = {"log": "the log scale", "log1p": "the scale log(1 + x)", "sqrt": "the square-root scale"}


def opening(result: Result, model: str, data: str = "") -> list[str]:
    """Say what was fitted to which data, and what was done to the rows first."""
    return [
        f"We fitted {model} to {data or _occasions(result)}, with ildyn {version('ildyn')}.",
        *result.details.get("preparation", [_UNRECORDED]),
    ]


def _occasions(result: Result) -> str:
    people = count(result.n_people, "person", "people")
    least, median, most = result.details.get("occasions", [0, 0, 0])
    each = f" ({least:,.0f} to {most:,.0f} each, median {median:,.10g})" * (least < most)
    return f"{count(result.n_occasions, 'occasion')} of {people}{each}"


def labels(result: Result, names: Iterable[str]) -> str:
    return joined([*map(result.label, names)])


def measurement(result: Result) -> str:
    factors = result.details["specification"]["factors"]
    listed = "; ".join(
        f"{result.label(name)} ({', '.join(map(result.label, items))})"
        for name, items in factors.items()
    )
    return (
        f"The {count(len(result.items), 'item')} measured {count(len(factors), 'factor')}: "
        f"{listed}."
    )


def recoding(result: Result) -> str:
    """Name the scale and not the act, for a label may say "log" already."""
    reversed_between, on_scale = defaultdict(list), defaultdict(list)
    for name, how in result.details.get("recoding", {}).items():
        if name in result.items or name in result.details["specification"].get("covariates", []):
            if ends := re.search(r"reverse: \[(.*), (.*)\]", how):
                reversed_between[f"{ends[1]} to {ends[2]}"].append(result.label(name))
            if transform := re.search(r"transform: (\w+)", how):
                on_scale[_SCALES[transform[1]]].append(result.label(name))
    parts = [
        f"reversed {joined(own)} on a scale of {ends}" for ends, own in reversed_between.items()
    ]
    parts += [f"analysed {joined(own)} on {scale}" for scale, own in on_scale.items()]
    return f"We {', and '.join(parts)}." * bool(parts)


def chains(result: Result, each: str = "Each") -> str:
    """Describe the last round of a Gibbs sampler. All earlier rounds were its warm-up."""
    own = result.details["posterior"]
    kept = own["draws"] * own["thin"]
    thinned = f", one in {own['thin']:,} of the rest" if own["thin"] > 1 else ""
    return (
        f"{each} of {own['chains']} chains discarded {own['sweeps'] - kept:,} sweeps and kept "
        f"{own['draws']:,} draws{thinned} (R-hat at most {own['r_hat']:.3f}, bulk effective size "
        f"at least {own['ess']:,.0f}). We report posterior means with central 95% intervals."
    )


def admitted(result: Result, sentences: dict[str, str]) -> list[str]:
    """Return the sentences, given by a warning's name, whose warning the fit has."""
    return [sentences[name] for name in result.warning_names if name in sentences]


def flagged(result: Result) -> str:
    status = result.status
    if why := "; ".join(admitted(result, _BOUNDARIES)):
        status = status.replace("on a boundary", f"on a boundary ({why})")
    return f"The fit is flagged: {status}." * bool(status)
