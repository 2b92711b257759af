"""HTML fragments. Everything goes through Jinja's escaping, so users' text stays text."""

import re
from typing import Any

import jinja2
import pandas as pd
from markupsafe import Markup, escape

from ildyn.kinds import KINDS
from ildyn.reporting import tables, words
from ildyn.reporting.findings import findings
from ildyn.results.record import Result

_environment = jinja2.Environment(
    loader=jinja2.PackageLoader("ildyn.reporting"),
    autoescape=True,
    trim_blocks=True,
    lstrip_blocks=True,
    undefined=jinja2.StrictUndefined,
)


def _with_code(text: str) -> Markup:
    """Return escaped text in which the keys of a study file, between backticks, are set as code."""
    return Markup(re.sub(r"`([^`]+)`", r"<code>\1</code>", str(escape(text))))


_environment.filters.update(explain=words.explain, with_code=_with_code)


def render(template: str, **content: Any) -> str:
    return _environment.get_template(template).render(**content)


def fragment(macro: str, *arguments: Any, **keywords: Any) -> Markup:
    """Return one macro of fragments.html."""
    return getattr(_environment.get_template("fragments.html").module, macro)(
        *arguments, **keywords
    )


def table(shown: pd.DataFrame, caption: str = "", link: str = "", folded: bool = False) -> Markup:
    """Return a table of text cells, with the columns that are mostly numbers set to the right."""
    cells = shown.astype(str).fillna("–")
    numeric = [
        sum(bool(re.match(r"(< |[-+])?[\d–∞]", cell)) for cell in cells.iloc[:, i]) > len(cells) / 2
        for i in range(cells.shape[1])
    ]
    return fragment(
        "table", list(shown.columns), cells.to_numpy().tolist(), numeric, caption, link, folded
    )


def result_card(result: Result) -> str:
    """Return a fit as a notebook shows it."""
    return Markup("").join(
        [
            fragment("lead", f"{KINDS[result.kind]}{words.flags(result)}: {words.size_of(result)}"),
            fragment("bullets", findings(result)),
            fragment("warnings", [("", warning) for warning in result.warnings]),
            table(tables.estimates_table(result), "Estimates", folded=len(result.estimates) > 100),
        ]
    )
