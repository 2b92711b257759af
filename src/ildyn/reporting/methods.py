"""The sentences that several kinds of model have in their methods. An empty one is left out."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from importlib.metadata import version

from ildyn.errors import count
from ildyn.reporting.words import joined
from ildyn.results.details import Details, Posterior
from ildyn.results.record import Result

MISSING_AT_RANDOM = "Missing answers were taken to be missing at random."

_UNRECORDED = "[This saved fit does not record how its data were prepared. Say so here, or refit.]"
_SCALES = {"log": "the log scale", "log1p": "the scale log(1 + x)", "sqrt": "the square-root scale"}


def opening(result: Result, model: str, data: str = "") -> list[str]:
    """Say what was fitted to which data, and what was done to the rows first."""
    preparation = Details.of(result).preparation
    return [
        f"We fitted {model} to {data or _occasions(result)}, with ildyn {version('ildyn')}.",
        *([_UNRECORDED] if preparation is None else preparation),
    ]


def _occasions(result: Result) -> str:
    people = count(result.n_people, "person", "people")
    least, median, most = Details.of(result).occasions
    each = f" ({least:,.0f} to {most:,.0f} each, median {median:,.10g})" if least < most else ""
    return f"{count(result.n_occasions, 'occasion')} of {people}{each}"


def labels(result: Result, names: Iterable[str]) -> str:
    return joined([*map(result.label, names)])


def measurement(result: Result, factors: dict[str, list[str]]) -> str:
    listed = "; ".join(
        f"{result.label(name)} ({', '.join(map(result.label, items))})"
        for name, items in factors.items()
    )
    size = count(len(result.items), "item")
    return f"The {size} measured {count(len(factors), 'factor')}: {listed}."


def recoding(result: Result, covariates: Sequence[str] = ()) -> str:
    """Name the scale and not the act, for a label may say "log" already."""
    reversed_between, on_scale = defaultdict(list), defaultdict(list)
    for name, how in (Details.of(result).recoding or {}).items():
        if name in result.items or name in covariates:
            if how.reverse:
                reversed_between["{:g} to {:g}".format(*how.reverse)].append(name)
            if how.transform:
                on_scale[_SCALES[how.transform]].append(name)
    parts = [
        f"reversed {labels(result, names)} on a scale of {ends}"
        for ends, names in reversed_between.items()
    ]
    parts += [f"analysed {labels(result, names)} on {scale}" for scale, names in on_scale.items()]
    return f"We {', and '.join(parts)}." if parts else ""


def chains(run: Posterior, each: str = "Each") -> str:
    """Describe the last round of a Gibbs sampler. All earlier rounds were its warm-up."""
    thinned = f", one in {run.thin:,} of the rest" if run.thin > 1 else ""
    return (
        f"{each} of {run.chains} chains discarded {run.sweeps - run.draws * run.thin:,} sweeps and "
        f"kept {run.draws:,} draws{thinned} (R-hat at most {run.r_hat:.3f}, bulk effective size "
        f"at least {run.ess:,.0f}). We report posterior means with central 95% intervals."
    )


def admitted(result: Result, sentences: Mapping[str, str]) -> list[str]:
    """Return the sentences, given by a warning's name, whose warning the fit has."""
    return [sentences[name] for name in result.warning_names if name in sentences]


def flagged(result: Result, boundaries: Mapping[str, str]) -> str:
    status = result.status
    if why := "; ".join(admitted(result, boundaries)):
        status = status.replace("on a boundary", f"on a boundary ({why})")
    return f"The fit is flagged: {status}." if status else ""
