"""Which conclusions depend on what a study's OU factor models assume."""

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
    pairs = zip(
        *(
            fit.estimates[fit.estimates.parameter.isin(["drift", "half_life"])].itertuples()
            for fit in (first, second)
        ),
        strict=True,
    )
    for a, b in pairs:
        is_cross = a.parameter == "drift" and a.row != a.column
        apart = a.lower > b.upper or b.lower > a.upper
        if (is_cross and (apart or is_clear(a) != is_clear(b))) or (
            a.parameter == "half_life" and apart
        ):
            what = (
                f"drift of {first.label(a.row)} ← {first.label(a.column)}"
                if is_cross
                else f"half-life of {first.label(a.row)}"
            )
            unit = (
                f"{per(first.time_unit)}, where positive pulls down"
                if is_cross
                else first.time_unit
            )
            sizes = " but ".join(
                f"{number(row.estimate, 2)} in “{name}” "
                f"({interval(row)}{'; ' + fit.status if fit.status else ''})"
                for name, row, fit in zip(names, (a, b), (first, second), strict=True)
            )
            yield f"The {what} ({unit}) is {sizes}."


def sensitivity(fits: dict[str, Result]) -> list[str]:
    """Say which conclusions depend on whether levels and shocks may correlate."""
    names, sentences = list(fits), []
    for i, first in enumerate(names):
        for second in (name for name in names[i + 1 :] if _twins(fits[first], fits[name])):
            changes = list(_dependence((first, second), fits[first], fits[second]))
            verdict = (
                "Some conclusions depend on that choice"
                if changes
                else "No cross-effect or half-life depends on that choice"
            )
            errors = {OuDetails.of(fits[n]).specification.errors for n in (first, second)}
            sentences += [
                f"“{first}” and “{second}” differ in how levels and shocks may correlate. "
                f"{verdict}."
                + (" Only one of them has clustered errors." if len(errors) > 1 else ""),
                *changes,
            ]
    strict = [
        f
        for f in fits.values()
        if len(f.rows("half_life")) > 1 and _assumes(f) == ("diagonal", "diagonal")
    ]
    if strict and not sentences:
        return [
            "Cross-effects may stand in for correlated levels or shocks. Before you interpret "
            "one, add the same model with `intercepts: factor` and `diffusion: full`."
        ]
    return sentences
