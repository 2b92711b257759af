"""A fitted OU factor model, written up: its equations, a methods paragraph, and LaTeX tables."""

import re
from collections.abc import Callable, Iterator
from importlib.metadata import version
from typing import Any

import pandas as pd

from ildyn.errors import count
from ildyn.ou_factor.fitted import saved_terms
from ildyn.reporting import tables
from ildyn.reporting.words import flags, number, per
from ildyn.results.record import Result

_LATEX = {c: "\\" + c for c in "&%$#_{}"} | {
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "[": "{[}",
    "*": "{*}",
    "←": r"$\leftarrow$",
    "√": r"$\surd$",
    "∞": r"$\infty$",
    "–": "--",
    "\n": " ",
}
_INTERCEPTS = {
    "diagonal": "Each person had her own intercept for each item, independently across items.",
    "factor": "Each person had her own level of each factor, and her own intercept for each item.",
    "full": "Each person had her own intercept for each item, and these could covary freely.",
    "none": "There were no intercepts for people.",
}


def _escaped(text: str) -> str:
    return "".join(_LATEX.get(c, c) for c in text)


def _plain(value: float) -> str:
    return number(value).replace(",", "")


def _equations(
    result: Result, name: Callable[[str], str], latex: bool
) -> Iterator[tuple[str, str]]:
    columns = saved_terms(result).means
    centres = dict(zip(columns.names, columns.centres, strict=True))

    def term(row: Any) -> str:
        if row.parameter != "effect" or abs(centre := centres[row.column]) < 1e-9:
            return name(row.column)
        return f"({name(row.column)} {'-' if centre > 0 else '+'} {_plain(abs(centre))})"

    def added(rows: pd.DataFrame, sign: float = 1.0) -> str:
        return "".join(
            f" {'-' if sign * row.estimate < 0 else '+'} {_plain(abs(row.estimate))} {term(row)}"
            for row in rows.itertuples()
        )

    effects, means = result.rows("effect"), result.rows("mean").set_index("row").estimate
    on_items, own = (
        result.details["specification"].get("effects") == "items",
        result.details["specification"]["intercepts"] != "none",
    )
    noise = " + u" * own + (r" + \varepsilon" if latex else " + ε")
    for item in result.items:
        terms = (
            added(result.rows("loading").query("row == @item"))
            + added(effects[effects.row == item]) * on_items
        )
        yield name(item), f"{_plain(means.get(item, 0))}{terms}{noise}"
    for row in result.rows("volatility").itertuples():
        moved = effects[effects.row == row.row] if not on_items else effects[:0]
        mark = "*" * bool(len(effects) and not on_items)
        pull = (
            added(
                result.rows("drift")
                .query("row == @row.row")
                .assign(column=lambda t, mark=mark: t.column + mark),
                -1,
            )
            .strip()
            .removeprefix("+ ")
        )
        if mark:
            yield name(row.row), f"{name(row.row + mark)}{added(moved)}"
        yield f"d {name(row.row + mark)}", f"({pull}) dt + {_plain(row.estimate)} dW"


def _label(result: Result, name: str) -> str:
    return (
        result.label(name[:-1]) + "*"
        if name.endswith("*") and name not in result.items
        else result.label(name)
    )


def equations(result: Result) -> str:
    """Return the fitted model as plain text."""
    lines = _equations(result, lambda name: f"[{_label(result, name)}]", latex=False)
    return "\n".join(
        [
            *(f"{left} = {right}" for left, right in lines),
            f"(t in {result.time_unit}{flags(result)})",
        ]
    )


def _means(result: Result) -> str:
    specification, terms = result.details["specification"], result.details.get("terms", {})
    parts = [
        result.label(name)
        + " (split into the person's mean and her deviations from it)" * (name in terms["split"])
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
    return (
        f"We maximised the exact likelihood from {count(len(result.details['starts']), 'start')} "
        f"(log-likelihood {result.loglik:,.2f}, {result.n_parameters} parameters). Standard errors "
        f"are {errors}, with 95% Wald intervals."
    )


def methods(result: Result) -> str:
    specification, label = result.details["specification"], result.label
    factors = "; ".join(
        f"{label(name)} ({', '.join(map(label, items))})"
        for name, items in specification["factors"].items()
    )
    several = len(specification["factors"]) > 1
    zeros = [
        f"{label(by)} on {label(name)}"
        for name, own in specification.get("zero_drift", {}).items()
        for by in own
    ]
    recoded = [
        f"{label(name)} ({how})"
        for name, how in result.details.get("recoding", {}).items()
        if name in result.items
    ]
    lost = result.details.get("left_out", {"rows": 0, "people": 0})
    by = ", ".join(map(label, specification.get("drift_by", [])))
    sentences = [
        "The data are simulated." * result.simulated,
        "We fitted a continuous-time dynamic factor model (Abbott et al.) to "
        f"{count(result.n_occasions, 'occasion')} of {count(result.n_people, 'person', 'people')}, "
        f"with ildyn {version('ildyn')}.",
        f"The {count(len(result.items), 'item')} measured "
        f"{count(len(specification['factors']), 'factor')}: {factors}.",
        f"We recoded {', '.join(recoded)}." * bool(recoded),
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
        "The items' means were fixed at zero." * (specification["means"] == "zero"),
        f"We left out {count(lost['rows'], 'occasion')} that lacked a covariate."
        * bool(lost["rows"]),
        f"That removed {count(lost['people'], 'person', 'people')}." * bool(lost["people"]),
        "Missing answers were taken to be missing at random.",
        _estimation(result),
        f"The fit is flagged: {result.status}." * bool(result.status),
    ]
    return " ".join(filter(None, sentences))


def _table(shown: pd.DataFrame, caption: str) -> str:
    cells = shown.map(_escaped).map(lambda cell: re.sub(r"(^| )-(?=\d)", r"\1$-$", cell))
    styled = cells.rename(columns=_escaped).style.hide(axis="index")
    return styled.to_latex(
        column_format="llrrr", hrules=True, caption=_escaped(caption), environment="longtable"
    )


def latex(result: Result) -> str:
    """Return the equations and two tables, for the packages amsmath, booktabs and longtable."""
    lines = _equations(
        result, lambda name: rf"\,\text{{{_escaped(_label(result, name))}}}", latex=True
    )
    aligned = " \\\\\n".join(f"{left} &= {right}" for left, right in lines)
    shown, is_measurement = (
        tables.estimates_table(result),
        result.estimates.parameter.isin(
            ["mean", "loading", "intercept_covariance", "error_variance"]
        ),
    )
    return "\n".join(
        [
            r"% Needs \usepackage{amsmath,booktabs,longtable}",
            f"\\begin{{align*}}\n{aligned}\n\\end{{align*}}\n",
            _table(
                shown[~is_measurement],
                f"The dynamics{flags(result)}. Drift is {per(result.time_unit)}; a positive entry "
                "for a ← b means that a high b pulls a down.",
            ),
            _table(shown[is_measurement], f"The measurement model{flags(result)}."),
        ]
    )


def manuscript(result: Result) -> dict[str, str]:
    return {"methods": methods(result), "equations": equations(result), "latex": latex(result)}
