"""Which conclusions depend on what a study's OU factor models assume."""

import itertools
from collections.abc import Iterator

from ildyn.kinds.ou_factor.model.details import OuDetails
from ildyn.kinds.ou_factor.report.findings import is_clear
from ildyn.reporting.words import interval, number, per
from ildyn.results.record import Result


def _assumes(result: Result) -> tuple[str, str]:
    model = OuDetails.of(result).specification
    return model.intercepts, model.diffusion


def _twins(first: Result, second: Result) -> bool:
    """Return whether two fits are one model but for `intercepts` or `diffusion`."""
    keys = {"factors", "means", "zero_drift", "covariates", "categorical", "trend", "daily_cycle"}
    keys |= {"shifts", "drift_by"}
    one, other = (
        OuDetails.of(fit).specification.model_dump(include=keys) for fit in (first, second)
    )
    return one == other and _assumes(first) != _assumes(second)


def _dependence(names: tuple[str, str], first: Result, second: Result) -> Iterator[str]:
    dynamics = "parameter in ['drift', 'half_life']"
    rows = [fit.estimates.query(dynamics).itertuples() for fit in (first, second)]
    for a, b in zip(*rows, strict=True):
        is_cross = a.parameter == "drift" and a.row != a.column
        apart = a.lower > b.upper or b.lower > a.upper
        if is_cross and (apart or is_clear(a) != is_clear(b)):
            what = f"drift of {first.label(a.row)} ← {first.label(a.column)}"
            unit = f"{per(first.time_unit)}, where positive pulls down"
        elif a.parameter == "half_life" and apart:
            what, unit = f"half-life of {first.label(a.row)}", first.time_unit
        else:
            continue
        sizes = " but ".join(
            f"{number(row.estimate, 2)} in “{name}” "
            f"({interval(row)}{'; ' + fit.status if fit.status else ''})"
            for name, row, fit in zip(names, (a, b), (first, second), strict=True)
        )
        yield f"The {what} ({unit}) is {sizes}."


def sensitivity(fits: dict[str, Result]) -> list[str]:
    """Say which conclusions depend on whether levels and shocks may correlate."""
    sentences = []
    for (name, first), (other, second) in itertools.combinations(fits.items(), 2):
        if not _twins(first, second):
            continue
        changes = list(_dependence((name, other), first, second))
        verdict = "Some conclusions depend" if changes else "No cross-effect or half-life depends"
        opening = f"“{name}” and “{other}” differ in how levels and shocks may correlate."
        opening += f" {verdict} on that choice."
        if OuDetails.of(first).specification.errors != OuDetails.of(second).specification.errors:
            opening += " Only one of them has clustered errors."
        sentences += [opening, *changes]
    assumed = [_assumes(fit) for fit in fits.values() if len(fit.rows("half_life")) > 1]
    if ("diagonal", "diagonal") in assumed and not sentences:
        return [
            "Cross-effects may stand in for correlated levels or shocks. Before you interpret "
            "one, add the same model with `intercepts: factor` and `diffusion: full`."
        ]
    return sentences
