"""A fit, written up: a methods paragraph, LaTeX tables, and an OU model's equations."""

import re
from collections.abc import Callable, Iterator, Sequence
from typing import Any

import pandas as pd

from ildyn.kinds.ou_factor.model.fitted import saved_terms
from ildyn.reporting import tables
from ildyn.reporting.paragraph import methods
from ildyn.reporting.words import flags, number, per
from ildyn.results.record import Result

_LATEX = {c: "\\" + c for c in "&%$#_{}"} | {
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "[": "{[}",
    "*": "{*}",
    "←": r"$\leftarrow$",
    "√": r"$\surd$",
    "∞": r"$\infty$",
    "–": "--",
    "\n": " ",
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
    factors = list(result.rows("volatility").row)

    def numbered(symbol: str, position: int) -> str:
        return f"{symbol}_{{{position + 1}}}" if latex else f"{symbol}{position + 1}"

    def shock(factor: str) -> str:
        return numbered("dW", factors.index(factor))

    error = r"\varepsilon" if latex else "ε"
    for i, item in enumerate(result.items):
        noise = f" + {numbered('u', i)}" * own + f" + {numbered(error, i)}"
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
        yield f"d {name(row.row + mark)}", f"({pull}) dt + {_plain(row.estimate)} {shock(row.row)}"
    correlation = r"\operatorname{corr}" if latex else "corr"
    for row in result.rows("shock_correlation").itertuples():
        yield f"{correlation}({shock(row.row)}, {shock(row.column)})", _plain(row.estimate)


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


def _table(shown: pd.DataFrame, caption: str) -> str:
    cells = shown.map(_escaped).map(lambda cell: re.sub(r"(^| )-(?=\d)", r"\1$-$", cell))
    # The two columns of names wrap. Saying so in the columns' format would take another package.
    cells.iloc[:, :2] = cells.iloc[:, :2].map(lambda cell: r"\raggedright " * (" " in cell) + cell)
    styled = cells.rename(columns=_escaped).style.hide(axis="index")
    table = styled.to_latex(
        column_format=r"@{}p{0.25\linewidth}p{0.22\linewidth}rrr@{}",
        hrules=True,
        caption=_escaped(caption),
        environment="longtable",
    )
    return f"{{\\small\\setlength{{\\tabcolsep}}{{4pt}}\n{table}}}\n"


def _estimates(result: Result) -> pd.DataFrame:
    shown = tables.estimates_table(result)
    return shown.rename(columns={"SE": "SD"}) if "posterior" in result.details else shown


def _ou_latex(result: Result) -> str:
    """Return the equations and two tables, for the packages amsmath, booktabs and longtable."""
    lines = _equations(
        result, lambda name: rf"\,\text{{{_escaped(_label(result, name))}}}", latex=True
    )
    aligned = " \\\\\n".join(f"{left} &= {right}" for left, right in lines)
    shown, is_measurement = (
        _estimates(result),
        result.estimates.parameter.isin(
            ["mean", "loading", "intercept_covariance", "error_variance"]
        ),
    )
    # The caption has the drift's unit and sign, which would make the table wider than a page.
    shown.loc[(result.estimates.parameter == "drift").to_numpy(), "Parameter"] = "drift"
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


def _legend(result: Result) -> str:
    arrows = "For a ← b, the entry is the effect of b on a."
    if result.kind == "latent_class_var":
        return f"{arrows} Means are at covariates of zero."
    if result.kind != "latent_sde":
        return arrows
    legend = (
        f"{arrows} Typical values are at average covariates, with time in {result.time_unit}. "
        "Effects are per unit of the covariate, and a log effect is on the logarithm."
    )
    crossed = result.estimates.row.str.contains("rate_from_").any()
    return legend + " A positive rate from another factor pulls a factor down." * bool(crossed)


def manuscript(result: Result, more: Sequence[str] = ()) -> dict[str, str]:
    """`more` are sentences for the methods that the fit itself cannot know."""
    texts = {"methods": " ".join([methods(result), *more])}
    if result.kind == "ou_factor":
        return texts | {"equations": equations(result), "latex": _ou_latex(result)}
    table = _table(_estimates(result), f"The estimates{flags(result)}. {_legend(result)}")
    return texts | {"latex": f"% Needs \\usepackage{{booktabs,longtable}}\n{table}"}
