"""The manual's tables on the OU model's simulations."""

from pathlib import Path

import pandas as pd

from ildyn.kinds.ou_factor.paper import answers_page, designs, events_page, sparse_page
from ildyn.kinds.ou_factor.paper.simulation_tables import true_model
from ildyn.replication.manual_tables import by_condition, ranges
from ildyn.replication.summaries import summary_of
from ildyn.replication.verdicts import KEYS, read_numbers


def _with_published(store: Path, experiment: str) -> pd.DataFrame:
    printed = read_numbers(store / "numbers.csv")[[*KEYS, "published"]]
    return summary_of(store, experiment).merge(printed, on=KEYS, how="left")


def _recovery(store: Path) -> pd.DataFrame:
    of_paper = "name.str.match('loading|intercept|error|drift')"
    rows = {
        "Coverage of the loadings, variances and θ, %": (
            f"statistic == 'coverage' and {of_paper}",
            ".1f",
        ),
        "Coverage of σ by the paper's bootstrap, %": ("statistic == 'bootstrap_coverage'", ".1f"),
        "Coverage of σ by the delta method, %": (
            "statistic == 'coverage' and name.str.match('volatility')",
            ".1f",
        ),
        "Fits that did not converge": ("statistic == 'not_converged'", ".0f"),
        "Fits with an invalid variance": ("statistic == 'invalid_variances'", ".0f"),
        "Fits with no standard errors at all": ("statistic == 'without_errors'", ".0f"),
        "Fits on a boundary": ("statistic == 'on_boundary'", ".0f"),
    }
    columns: dict[str, str] = {}
    for title, design in {"ILD": "ild", "Non-ILD": "non_ild"}.items():
        query = f"condition.str.match({design!r})"
        columns |= {title: query, f"{title}, the paper": f"{query}; published"}
    return ranges(_with_published(store, "ou_recovery"), "Three settings", rows, columns)


def _selection(store: Path) -> pd.DataFrame:
    rows = {
        true_model(name).capitalize(): (
            f"condition == {name!r} and name.str.endswith('{len(drift)}')",
            ".0f",
        )
        for name, (drift, _) in designs.SELECTION.items()
    }
    by = "statistic == 'chosen_{}' and name.str.fullmatch('{}_.')".format
    columns = {
        "AIC": by("hybrid", "aic"),
        "BIC": by("hybrid", "bic"),
        "The paper's BIC": by("hybrid", "bic_paper"),
        "The same, published": by("stopped", "bic_paper") + "; published",
        "`block` fits that stop": "statistic == 'stopped'",
    }
    return ranges(_with_published(store, "ou_selection"), "True factors", rows, columns)


def _bayes(store: Path) -> pd.DataFrame:
    summary = _with_published(store, "ou_bayes")
    rows = {
        "Relative bias of θ, %": (
            "statistic == 'relative_bias' and name.str.match('drift')",
            ".1f",
        ),
        "Coverage of θ, %": ("statistic == 'coverage' and name.str.match('drift')", ".0f"),
        "Fits that converged, %": ("statistic == 'converged'", ".0f"),
        "Time, as a share of the sampler's": ("name == 'time'", ".3f"),
    }
    columns = {
        "`block`": "condition == 'block'",
        "The paper's": "condition == 'block'; published",
        "`bayes`": "condition == 'bayes'",
        "The paper's sampler": "condition == 'bayes'; published",
    }
    return ranges(summary, "", rows, columns)


def _beyond(store: Path) -> pd.DataFrame:
    summary = pd.concat(
        summary_of(store, f"beyond_{n}") for n in ("coverage", "groups", "structure")
    )
    tests = summary_of(store, "beyond_groups").itertuples()
    rows = {"Coverage of each parameter, in four models": ("statistic == 'coverage'", ".1f")}
    people = {"alike": "People are alike", "varied": "People vary within groups"}
    for test in tests:
        query = (
            f"condition == {test.condition!r} and name == {test.name!r} and statistic == "
            f"{test.statistic!r}"
        )
        title = f"{people[test.condition]}: the {test.name} test of {test.statistic} rejects"
        rows[title] = (query, ".1f")
    rows["The search finds the true structure of 18 items"] = (
        "name == 'the true structure'",
        ".0f",
    )
    return ranges(summary, "Of the data sets", rows, {"%": "n > 0"})


def _people(store: Path) -> pd.DataFrame:
    def covered(names: str) -> tuple[str, str]:
        return f"statistic == 'coverage' and name.str.match({names!r})", ".1f"

    rows = {
        "Coverage of the mean speed, %": covered("mean: speed"),
        "Of the items' means": covered("mean: (?!speed)"),
        "Of the predictor's slopes": covered("slope"),
        "Of the SDs between people": covered("sd"),
        "Of the outcome's coefficients": covered("outcome"),
        "Of people's own effects": covered("people"),
        "Rejections of a slope that is zero, %": (
            "name == 'slope: speed' and statistic == 'rejected'",
            ".1f",
        ),
        "Rejections by the test that speed varies, %": ("name == 'test: speed'", ".1f"),
        "The outcome's coefficient of speed, truly −3": (
            "name == 'outcome: speed' and statistic == 'mean'",
            ".2f",
        ),
        "The same in two steps": ("name == 'separate: speed' and statistic == 'mean'", ".2f"),
        "Fits that converged, %": ("name == 'fits: converged'", ".0f"),
    }
    summary = summary_of(store, "people_differ")
    sizes = {" × ".join(name.split("-")[:2]): name for name in summary.condition.unique()}
    return ranges(summary, "People × answers", rows, by_condition(sizes))


def _answers(store: Path) -> pd.DataFrame:
    rows = answers_page.rows_of(summary_of(store, "answers_as_given"), "recovery")
    shown = answers_page.table(rows, "Bias of the half-life, %", 1)
    return shown.replace(r"^-", "−", regex=True)


def _hazards(store: Path) -> pd.DataFrame:
    rows = events_page.rows_of(summary_of(store, "inputs_and_events"), events_page.OF_EVENTS)
    rows = rows[rows["name"] == "log hazard ratio"]
    bias = (100 * (rows["mean"] / rows.truth - 1)).map("{:+z.0f}%, ".format).str.replace("-", "−")
    cells = rows.assign(cell=bias + rows.coverage.map("{:.1f}%".format))
    wide = cells.pivot_table("cell", "condition", "method", aggfunc="first", sort=False)
    wide = wide.rename(columns=lambda name: name if name == "ildyn" else name.capitalize())
    return wide.rename_axis("Log hazard ratio: bias, and coverage").reset_index()


TABLES = {
    "ou-recovery": _recovery,
    "ou-sparse": lambda store: sparse_page.table(sparse_page.with_published(store)),
    "ou-selection": _selection,
    "ou-bayes": _bayes,
    "ou-beyond": _beyond,
    "ou-people": _people,
    "ou-answers": _answers,
    "ou-hazards": _hazards,
}
