"""A fitted latent SDE factor model as equations, in plain text."""

import math
from collections.abc import Iterator

from ildyn.kinds.latent_sde.model.details import SdeDetails
from ildyn.kinds.latent_sde.model.specification import DIFFUSIONS
from ildyn.kinds.latent_sde.report.findings import effect_rows, name, raising
from ildyn.reporting.equation_text import lines, moment, named, signed, total
from ildyn.reporting.manuscript import plain
from ildyn.reporting.words import flags
from ildyn.results.record import Result

_SWITCHES = {
    "dual_ou": "The weight s of the second regime rises from 0 to 1 with the time t since the "
    "series began.",
    "day_night": "The weight s of the night lies between 0 and 1, and h is the hour of the day, "
    "counted from 15 in the afternoon to 39 in the next.",
}


def _measurement(result: Result) -> Iterator[tuple[str, str]]:
    """A factor's first item has a loading of one and no intercept, and so sets its units."""
    factors = SdeDetails.of(result).specification.factors
    loadings = result.rows("loading").set_index("row").estimate
    intercepts = result.rows("intercept").set_index("row").estimate
    for i, item in enumerate(result.items, start=1):
        factor = named(result, next(key for key, items in factors.items() if item in items))
        parts = [f"+ {factor}"]
        if item in loadings:
            parts = [signed(intercepts[item]), signed(loadings[item], factor)]
        if len(result.rows("intercept_covariance")):
            parts.append(f"+ u{i}")
        yield named(result, item), total([*parts, f"+ ε{i}"])


def _drift(result: Result, factor: str, k: int) -> tuple[str, str]:
    """Return the average person's drift of one factor, and its switch if it has one."""
    details, x = SdeDetails.of(result), named(result, factor)
    drift, factors = details.specification.drift, details.specification.factors
    if details.own_drift:
        return f"f{k}", ""
    typical = raising(result, result.rows("typical")).set_index("row").estimate

    def value(parameter: str, of: str = factor) -> float:
        return float(typical[f"{of}_{parameter}" if len(factors) > 1 else parameter])

    def pull(regime: str = "") -> str:
        return f"{plain(value(f'{regime}rate'))} ({plain(value(f'{regime}level'))} - {x})"

    if drift == "ou":
        crossing = [
            signed(
                value(f"rate_from_{other}"),
                f"({named(result, other)} {signed(-value('level', other))})",
            )
            for other in factors
            if other != factor
        ]
        return " ".join([pull(), *crossing]), ""
    if drift == "double_well":
        apart = f"({x} {signed(-value('centre'))})"
        return (
            f"{plain(value('rate'))} {apart} (1 - ({apart} / {plain(value('distance'))})²) / 2"
        ), ""
    steep = plain(value("steepness"))
    if drift == "dual_ou":
        switch = f"1 / (1 + exp({steep} ({plain(value('midpoint'))} - t)))"
        return f"(1 - s{k}) {pull('first_')} + s{k} {pull('second_')}", switch
    evening = f"(1 + exp({steep} ({plain(value('bedtime'))} - h)))"
    morning = f"(1 + exp({steep} (h - 24 {signed(-value('waking'))})))"
    return f"s{k} {pull('night_')} + (1 - s{k}) {pull('day_')}", f"1 / ({evening} {morning})"


def _multiplier(result: Result, factor: str, k: int) -> str:
    """Return the root of what multiplies a factor's innovation variance, after a space."""
    details = SdeDetails.of(result)
    if details.specification.diffusion != "exponential" or not details.centres:
        return "" if details.specification.diffusion == "constant" else f" √g{k}"
    slope = result.rows("typical").estimate.iloc[k - 1 - len(details.centres)]
    return f" exp({plain(slope / 2)} ({named(result, factor)} {signed(-details.centres[k - 1])}))"


def _system(result: Result) -> Iterator[tuple[str, str]]:
    items = list(result.items)
    yield from _measurement(result)
    for k, row in enumerate(result.rows("diffusion").itertuples(), start=1):
        drift, switch = _drift(result, row.row, k)
        innovation = f"{plain(math.sqrt(row.estimate))}{_multiplier(result, row.row, k)} dW{k}"
        yield f"d {named(result, row.row)}", f"({drift}) dt + {innovation}"
        if switch:
            yield f"s{k}", switch
    for row in result.rows("error_variance").itertuples():
        yield moment("ε", items, row.row, row.row), plain(row.estimate)
    for row in result.rows("intercept_covariance").itertuples():
        yield moment("u", items, row.row, row.column), plain(row.estimate)


def _has_own_diffusion(result: Result) -> bool:
    return SdeDetails.of(result).specification.diffusion not in DIFFUSIONS


def _parameters(result: Result) -> Iterator[tuple[str, str]]:
    """Yield the drift's parameters that depend on covariates, and all of a user's own drift."""
    effects = raising(result, effect_rows(result))
    for typical in raising(result, result.rows("typical")).itertuples():
        rows, right = effects[effects.row == typical.row], plain(typical.estimate)
        parts = [
            signed(row.estimate, f"[{result.label(row.column)}, centred]")
            for row in rows.itertuples()
        ]
        if (rows.parameter == "log_effect").any():
            parts = [f"exp({total(parts)})"]
        if parts or SdeDetails.of(result).own_drift or _has_own_diffusion(result):
            yield f"[{name(result, typical.row)}]", " ".join([right, *parts])


def _legend(result: Result) -> Iterator[str]:
    details, intercept = SdeDetails.of(result), ""
    if len(result.rows("intercept_covariance")):
        intercept = " u is the person's random intercept,"
    yield (
        f"Here t is in {result.time_unit},{intercept} ε is measurement error, and dW is an "
        "innovation with a variance of dt."
    )
    if details.own_drift:
        yield f"The function f is the drift “{details.specification.drift}”."
    elif details.specification.drift in _SWITCHES:
        yield _SWITCHES[details.specification.drift]
    if _has_own_diffusion(result):
        yield f"The function g is the diffusion “{details.specification.diffusion}”."
    if len(effect_rows(result)):
        yield "Covariates are centred on their means over people."
    yield f"The numbers come from posterior means{flags(result)}."


def equations(result: Result) -> str:
    blocks = [lines(_system(result))]
    if len(effect_rows(result)):
        blocks[0] = f"The average person:\n{blocks[0]}"
    if parameters := lines(_parameters(result)):
        blocks.append(f"The drift's parameters:\n{parameters}")
    return "\n\n".join([*blocks, " ".join(_legend(result))])
