"""Tables of the simulation studies, with the published number beside ours."""

import re

import pandas as pd

from ildyn.replication.ledger import DIFFERS, KEYS
from ildyn.reporting.words import number

_SYMBOLS = {
    "loading": "λ",
    "intercept_variance": "Σu ",
    "error_variance": "Σε ",
    "drift": "θ",
    "volatility": "σ",
    "factor_correlation": "ρ",
    "half_life": "half-life ",
}
STATISTICS = {
    "truth": "Truth",
    "relative_bias": "Relative bias, %",
    "rmse": "RMSE",
    "empirical_sd": "Empirical SD",
    "mean_se": "Mean SE",
    "coverage": "Coverage, %",
    "bootstrap_coverage": "Bootstrap coverage, %",
}
LEGEND = "Cells give ours ± its Monte Carlo error, and [the paper's]; ≠ marks a difference."


def symbol(name: str) -> str:
    """Return "θ21" for "drift_21"."""
    parameter, _, index = name.rpartition("_")
    return _SYMBOLS[parameter] + index


def true_model(condition: str) -> str:
    count, _, signal = condition.partition("_")
    return f"{count}, {signal} signal" if signal else count


def beside(summary: pd.DataFrame, judged: pd.DataFrame) -> pd.DataFrame:
    """Return the summary with the published values, and each row as the `text` of a cell."""
    table = summary.merge(judged[[*KEYS, "source", "published", "verdict"]], on=KEYS, how="left")

    def text(row: pd.Series) -> str:
        if pd.isna(row.ours):
            ours = "–"
        elif re.match("chosen|stopped|at_limit|converged|on_boundary", row.statistic):
            ours = f"{row.ours:.0f}" + f" ± {row.error:.0f}" * bool(row.error > 0)
        else:
            decimals = (
                1
                if "coverage" in row.statistic
                else 2
                if row.statistic in ("truth", "relative_bias")
                else 3
            )
            ours = f"{row.ours:.{decimals}f}" + f" ± {row.error:.{decimals}f}" * (
                row.statistic != "truth"
            )
        theirs = "" if pd.isna(row.published) else f" [{row.published:g}]"
        return ours + theirs + " ≠" * (row.verdict == DIFFERS)

    return table.assign(text=table.apply(text, axis=1))


def _spread(rows: pd.DataFrame, index: str, columns: str) -> pd.DataFrame:
    wide = rows.pivot(index=index, columns=columns, values="text")
    return wide.loc[rows[index].unique(), rows[columns].unique()].fillna("")


def parameters(rows: pd.DataFrame, statistics: list[str]) -> pd.DataFrame:
    """Return one condition's rows, with a line a parameter."""
    wide = _spread(rows[rows.statistic.isin(statistics)], "name", "statistic")
    return (
        wide.rename(index=symbol, columns=STATISTICS).rename_axis(index="Parameter").reset_index()
    )


def choices(rows: pd.DataFrame) -> pd.DataFrame:
    """Return the percent of data sets on which each criterion chose each number of factors."""
    criteria = {"aic": "AIC", "bic": "BIC", "bic_paper": "paper's BIC"}
    parts = rows["name"].str.rpartition("_")
    rows = rows.assign(
        line=rows.condition.map(true_model)
        + "|"
        + parts[0].map(criteria)
        + "|"
        + rows.n.astype(str),
        chosen="Chose " + parts[2],
    )
    wide = _spread(rows, "line", "chosen").reset_index()
    heads = wide.pop("line").str.split("|", expand=True)
    return pd.concat(
        [heads.set_axis(["True factors", "Criterion", "Data sets"], axis=1), wide], axis=1
    )


def finishing(rows: pd.DataFrame, method: str, statistics: dict[str, str]) -> pd.DataFrame:
    """Return the percent of one method's fits that ended in each way."""
    rows = rows[rows["name"].str.startswith(method) & rows.statistic.isin(list(statistics))]
    rows = rows.assign(line=rows.condition.map(true_model) + "|" + rows["name"].str[-1])
    wide = (
        _spread(rows, "line", "statistic")[list(statistics)]
        .rename(columns=statistics)
        .reset_index()
    )
    heads = wide.pop("line").str.split("|", expand=True)
    return pd.concat([heads.set_axis(["True factors", "Fitted"], axis=1), wide], axis=1)


def plain(table: pd.DataFrame) -> pd.DataFrame:
    """Return any table with readable headings and rounded numbers."""
    rounded = {name: table[name].map(number) for name in table.select_dtypes("float")}
    return table.assign(**rounded).rename(columns=lambda name: name.replace("_", " ").capitalize())
