"""The ledger's rule, its counts and its reasons."""

from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from support import ROOT

from ildyn.kinds.ou_factor.paper import entries, numbers
from ildyn.replication import ledger, published, verdicts
from ildyn.replication.verdicts import AGREES, DIFFERS, INCONCLUSIVE, KEYS, UNEXPLAINED

PUBLISHED = published.read(ROOT / "data/published/ou-factor.csv")
KNOWN = {"error": 0.1, "n": 1000, "published_n": 1000, "rounding": 0.005}


@pytest.mark.parametrize(
    ("cell", "p"),
    [
        ({"kind": "exact", "ours": 1.164, "published": 1.16}, 1),
        ({"kind": "exact", "ours": 1.166, "published": 1.16}, 0),
        ({"kind": "mean", "ours": 1.005 + 1.9623 * 0.1 * 2**0.5, "published": 1.0}, 0.05),
        ({"kind": "spread", "ours": 1.0, "published": np.exp(0.19623 * 2**0.5) + 0.005}, 0.05),
        ({"kind": "count", "ours": 0, "published": 3}, 0.2496),
        ({"kind": "percent", "ours": 95.0, "published": 95.0}, 1),
    ],
)
def test_p_values(cell, p):
    assert verdicts.p_value(SimpleNamespace(**cell, **KNOWN)) == pytest.approx(p, abs=1e-3)


@pytest.mark.parametrize(("kind", "step"), [("mean", 1e-4), ("percent", 0.1)])
def test_the_detectable_difference_is_the_least_that_differs(kind, step):
    def cell(ours):
        return SimpleNamespace(kind=kind, ours=ours, published=95.0, **KNOWN)

    reach = verdicts.detectable(cell(95.0), 1e-4)
    assert verdicts.p_value(cell(95 - reach - step / 10)) < 1e-4
    assert verdicts.p_value(cell(95 - reach + step)) > 1e-4


def test_an_sd_that_wild_estimates_inflate_differs_although_its_error_is_large():
    def cell(ours):
        given = KNOWN | {"error": 0.43 * ours}
        return SimpleNamespace(kind="spread", ours=ours, published=1.4, **given)

    assert verdicts.p_value(cell(108.0)) < 1e-9
    least = 1.4 + verdicts.detectable(cell(108.0), 1e-4)
    assert verdicts.p_value(cell(least)) == pytest.approx(1e-4)


def like_the_paper(n=None):
    """Return summaries that equal the published numbers, with errors as small as the paper's."""
    table = PUBLISHED[PUBLISHED.source != "Supplementary Table 13"]
    sizes = np.select(
        [table["name"] == "fits", table.condition.str.contains("ild-")], [3000, 1000], 100
    )
    return table[KEYS].assign(
        ours=table.published, error=table.published.abs() / 100 + 1e-4, n=n or sizes
    )


def changed(summary, query, **values):
    summary = summary.copy()
    summary.loc[summary.eval(query), list(values)] = list(values.values())
    return summary


ONE = "condition == 'non_ild-2' and name == 'loading_1' and statistic == 'mean_se'"


def test_the_ledger_lists_everything_and_one_wrong_number_makes_its_rows_differ():
    judged = numbers.cells(PUBLISHED, [changed(like_the_paper(), ONE, ours=0.2)], {})
    rows = entries.figures_and_tables(judged)
    assert {entry.item for entry in rows} == {
        "Table 1",
        *(f"Figure {n}" for n in range(1, 6)),
        *(f"Supplementary Figure {n}" for n in range(1, 8)),
        *(f"Supplementary Table {n}" for n in range(1, 14)),
    }
    differing = {entry.item: entry for entry in rows if entry.verdict == DIFFERS}
    assert set(differing) == {"Supplementary Figure 2", "Supplementary Table 9"}
    assert all(
        entry.ours == "0.2" and "Not explained" in entry.reason for entry in differing.values()
    )
    assert ((judged.verdict == DIFFERS) == (judged.p < judged.level)).all()


def test_a_reason_is_given_only_where_another_way_removes_that_difference():
    right = like_the_paper()
    wrong = changed(right, ONE, ours=0.2)
    for other, reason in [
        (right, "The difference goes away by another way."),
        (wrong, UNEXPLAINED),
        (changed(wrong, ONE, error=1.0), UNEXPLAINED),  # too noisy to differ, but no nearer
    ]:
        judged = numbers.cells(PUBLISHED, [wrong], {"by another way": other})
        assert judged.query(ONE).reason.item() == reason


def test_weak_comparisons_are_inconclusive():
    few = numbers.cells(PUBLISHED, [like_the_paper(n=20).query("statistic == 'coverage'")], {})
    assert set(few.query("kind != 'exact'").verdict) == {INCONCLUSIVE}
    bias = ONE.replace("mean_se", "relative_bias")
    swamped = numbers.cells(PUBLISHED, [changed(like_the_paper(), bias, ours=1e6, error=1e6)], {})
    assert swamped.query(bias).verdict.item() == INCONCLUSIVE
    assert swamped.query("condition == 'ild-1' and statistic == 'mean_se'").verdict.eq(AGREES).all()


def test_only_results_are_counted():
    judged = numbers.cells(PUBLISHED, [like_the_paper()], {})
    left_out = judged.not_counted.value_counts()
    assert left_out["the design fixes it"] == 108 + 4
    assert left_out["it repeats another table"] == 30
    results = judged.query("not_counted == ''")
    assert not results.statistic.str.match("truth|at_limit").any()
    assert judged.level.iloc[0] == pytest.approx(0.05 / len(results))


def test_chance_alone_rarely_makes_a_result_differ():
    rng = np.random.default_rng(0)
    theirs, ours = rng.normal(1, 1, (2, 2000, 50))
    cells = pd.DataFrame({"published": theirs.mean(axis=1), "ours": ours.mean(axis=1)})
    cells = cells.assign(
        error=stats.sem(ours, axis=1), n=50, published_n=50, rounding=0, kind="mean"
    )
    p = np.array([verdicts.p_value(cell) for cell in cells.itertuples()])
    assert stats.kstest(p, "uniform").pvalue > 0.001


def test_every_misprint_says_that_it_may_be_the_extractions():
    checks = pd.DataFrame(
        {"source": ["A.1"], "claim": "A sign.", "error": 0.0, "printed_error": 1.0}
    )
    (entry,) = ledger.from_checks(checks.assign(page="derivations/x"), "chapter")
    assert ledger.EXTRACTED in entry.reason and entry.place == "check-misprint-A-1"
