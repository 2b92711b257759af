"""The page of the simulation in which people differ."""

import numpy as np
import pandas as pd
from scipy import stats

from ildyn.errors import count
from ildyn.kinds.ou_factor.paper import differ_design as design
from ildyn.replication.summaries import FEWEST_REPLICATES
from ildyn.reporting import theme
from ildyn.reporting.theme import Chart, colour, flag, new_figure, themed

EFFECTS = {"level": "level", "speed": "log speed", "spread": "log within-person SD"}
METHODS = {
    "outcome": "One likelihood",
    "separate": "Two steps: each person fitted alone",
    "lag_one": "Two steps: lag-one regressions and SDs",
}
PARTS = {
    "mean": "Mean of {}",
    "slope": "Predictor's slope on {}",
    "sd": "SD of {} between people",
    "outcome": "Outcome's coefficient on {}",
    "people": "Each person's {}",
    "test": "Test that {} varies",
}


def _label(name: str) -> str:
    part, _, what = name.partition(": ")
    if part == "fits":
        plain = {"none": "No warning", "converged": "Converged"}
        return plain.get(what, f"Warning: {what}")
    return PARTS[part].format(EFFECTS.get(what, f"the item “{what}”"))


def _study(condition: str) -> str:
    people, answers, *alike = condition.split("-")
    size = f"{people}\u00a0×\u00a0{answers}"
    return f"{size}, one speed" if alike else size


def _rows(summary: pd.DataFrame, statistic: str, *starts: str) -> pd.DataFrame:
    """Return one statistic of the names that start so, in that order."""
    rows = summary[summary.statistic == statistic]
    return pd.concat(rows[rows["name"].str.startswith(start)] for start in starts)


def _differing(table: pd.DataFrame) -> pd.DataFrame:
    return table[~table.condition.str.endswith("alike")]


def _range(rows: pd.DataFrame, decimals: int = 1) -> str:
    low, high = (f"{value:.{decimals}f}" for value in (rows.ours.min(), rows.ours.max()))
    return f"{low}%" if low == high else f"{low} to {high}%"


def recovered(summary: pd.DataFrame) -> pd.DataFrame:
    """Return each analysis's median coefficients, as percentages of the true ones."""
    tables = []
    for effect, truth in zip(design.EFFECTS[1:], design.OUTCOME_WEIGHTS[1:], strict=True):
        rows = _rows(_differing(summary), "median", *(f"{part}: {effect}" for part in METHODS))
        tables.append(
            rows.assign(ours=100 * rows.ours / truth, error=100 * rows.error / abs(truth))
        )
    return pd.concat(tables)


def findings(summary: pd.DataFrame, replicates: pd.DataFrame) -> list[str]:
    fits, n = replicates.groupby(["condition", "replicate"]).first(), replicates.replicate.nunique()
    main, alike = _differing(summary), summary.drop(_differing(summary).index)
    shares = recovered(summary)
    ran = (
        f"Each condition has {count(n, 'data set')}. Of {len(fits):,} fits, "
        f"{(~fits.converged).sum()} did not converge."
    )
    people = (
        "People's 95% intervals hold their true level, speed and within-person SD for "
        f"{_range(_rows(main, 'coverage', 'people'))} of people, by effect and condition."
    )
    if n < FEWEST_REPLICATES:
        return [
            ran,
            people,
            "These are too few data sets to judge the population's intervals, the tests or the "
            "two-step analyses. Build with `--config scale=paper`, or read the results of that "
            "scale in the manual's “Replication”.",
        ]

    def covered(*starts: str) -> str:
        return _range(_rows(main, "coverage", *starts))

    def share(part: str) -> str:
        return _range(_rows(shares, "median", f"{part}: speed"), 0)

    return [
        ran,
        f"The 95% intervals cover {covered('mean', 'slope')} for means and the predictor's slopes, "
        f"{covered('sd')} for SDs, and {covered('outcome')} for the outcome's coefficients.",
        people,
        "The predictor's slope on speed, which is truly zero, is significant in "
        f"{_range(_rows(main, 'rejected', 'slope: speed'))} of data sets.",
        f"The outcome's median coefficient on speed is {share('outcome')} of the truth in one "
        f"likelihood. In two steps it is {share('separate')} if each person is fitted alone, and "
        f"{share('lag_one')} with lag-one regressions.",
        "Where everybody has the same speed, the test finds that speeds vary in "
        f"{_range(_rows(alike, 'rejected', 'test: speed'))} of data sets.",
    ]


def coverage_rows(summary: pd.DataFrame) -> pd.DataFrame:
    return _rows(summary, "coverage", *PARTS)


def rejection_rows(summary: pd.DataFrame) -> pd.DataFrame:
    return _rows(summary, "rejected", "slope", "outcome", "test")


def ending_rows(summary: pd.DataFrame) -> pd.DataFrame:
    return _rows(summary, "share", "fits")


def _wide(labels: pd.Series, conditions: pd.Series, cells: pd.Series, title: str) -> pd.DataFrame:
    long = pd.DataFrame({title: labels, "study": conditions.map(_study), "cell": cells})
    wide = long.pivot_table("cell", title, "study", aggfunc="first", sort=False)
    return wide.fillna("–").rename_axis(columns=None).reset_index()


def percentages(rows: pd.DataFrame, title: str) -> pd.DataFrame:
    """Return one row a name and one column a condition, with Monte Carlo errors."""
    errors = rows.error.map("\u00a0±\u00a0{:.1f}".format).where(rows.error > 0, "")
    cells = rows.ours.map("{:.1f}".format) + errors
    return _wide(rows["name"].map(_label), rows.condition, cells, title)


def estimate_rows(summary: pd.DataFrame) -> pd.DataFrame:
    truths = _rows(summary, "truth", *PARTS).rename(columns={"ours": "truth"})
    return _rows(summary, "mean", *PARTS).merge(truths[["condition", "name", "truth"]])


def estimates(rows: pd.DataFrame) -> pd.DataFrame:
    cells = pd.Series([f"{row.ours:.2f} [{row.truth:.2f}]" for row in rows.itertuples()])
    return _wide(rows["name"].map(_label), rows.condition, cells, "Parameter")


def analysis_rows(summary: pd.DataFrame) -> pd.DataFrame:
    covered = summary[summary.statistic == "coverage"].rename(columns={"ours": "coverage"})
    return recovered(summary).merge(covered[["condition", "name", "coverage"]])


def analyses(rows: pd.DataFrame) -> pd.DataFrame:
    names = rows["name"].str.partition(": ")
    labels = "On " + names[2].map(EFFECTS) + ". " + names[0].map(METHODS)
    cells = pd.Series([f"{row.ours:.0f} ({row.coverage:.0f})" for row in rows.itertuples()])
    return _wide(labels, rows.condition, cells, "Coefficient and analysis")


def _note(rows: pd.DataFrame) -> str:
    n = int(rows.n.max())
    note = f"{count(n, 'data set')} a condition"
    return note if n >= FEWEST_REPLICATES else f"Only {note}, so mostly chance"


@themed
def coverages(rows: pd.DataFrame) -> Chart:
    rows, n = _differing(rows), int(rows.n.min())
    names = list(rows["name"].unique())
    figure = new_figure(0.27 * len(names) + 1.4)
    axes = figure.subplots()
    axes.axvspan(*100 * np.array(stats.binom.interval(0.95, n, 0.95)) / n, color="#EEEEEE", lw=0)
    axes.axvline(95, color=theme.GREY, lw=0.7)
    for k, (condition, cells) in enumerate(rows.groupby("condition", sort=False)):
        y = cells["name"].map(names.index) + 0.17 * (k - 1.5)
        axes.plot(cells.ours, y, "osD^"[k], ms=4, color=colour(k), label=_study(str(condition)))
    axes.set_yticks(range(len(names)), list(map(_label, names)))
    axes.set(xlabel="Coverage of 95% intervals, %", ylim=(len(names) - 0.5, -0.5))
    figure.legend(loc="outside lower center", ncols=4, title="People × answers")
    flag(figure, True, note=_note(rows))
    return Chart(figure, rows)


@themed
def attenuation(rows: pd.DataFrame) -> Chart:
    figure, studies = new_figure(3.8), list(map(_study, rows.condition.unique()))
    for axes, effect in zip(figure.subplots(1, 2, sharey=True), design.EFFECTS[1:], strict=True):
        axes.axhline(100, color=theme.GREY, lw=0.7)
        axes.axhline(0, color=theme.LIGHT, lw=0.7)
        for k, (part, method) in enumerate(METHODS.items()):
            cells = rows[rows["name"] == f"{part}: {effect}"]
            x, marker = np.arange(len(cells)) + 0.18 * (k - 1), "osD"[k]
            axes.errorbar(x, cells.ours, 2 * cells.error, fmt=marker, ms=4, label=method)
        axes.set_xticks(range(len(studies)), studies)
        axes.set(title=_label(f"outcome: {effect}"), xlabel="People × answers")
    figure.axes[0].set_ylabel("Median estimate, % of the truth")
    figure.legend(*axes.get_legend_handles_labels(), loc="outside lower center", ncols=3)
    flag(figure, True, note=_note(rows))
    return Chart(figure, rows)
