"""The ledger's entries for Abbott et al. and their supplement."""

from pathlib import Path

import numpy as np
import pandas as pd
from scipy import stats

from ildyn.kinds.ou_factor.model.process import stationary_covariance
from ildyn.kinds.ou_factor.paper import designs
from ildyn.replication import ledger
from ildyn.replication.ledger import Entry
from ildyn.replication.summaries import summary_of
from ildyn.replication.verdicts import AGREES, DIFFERS, INCONCLUSIVE, UNCHECKED, read_numbers
from ildyn.results.record import Result

RECOVERY, SELECTION, BAYES = (
    f"simulations/ou_{name}" for name in ("recovery", "selection", "bayes")
)
STAND_IN, RULE = "studies/emotions/ou_factor", "summarise"
PRIVATE = "The data are private. The page shows it for a simulated stand-in."


def _table(number: int) -> str:
    return f"Supplementary Table {number}"


def _figure(number: int) -> str:
    return f"Supplementary Figure {number}"


def _unchecked(item: str, about: str, why: str, page: str, rule: str = RULE) -> Entry:
    return Entry(item, about, "", "", "", UNCHECKED, why, page, rule)


def _private(item: str, about: str, published: str = "", ours: str = "") -> Entry:
    return Entry(item, about, published, ours, "", UNCHECKED, PRIVATE, STAND_IN, "study_page")


def figures_and_tables(judged: pd.DataFrame) -> list[Entry]:
    """Return one entry for each figure and table. A figure is judged by its table of numbers."""
    ild, non_ild = judged.condition.str.match("ild-"), judged.condition.str.match("non_ild-")
    bias = judged.statistic == "relative_bias"
    spread = judged.statistic.isin(["mean_se", "empirical_sd"])

    def of(
        item: str, about: str, rows: pd.Series, page: str, place: str, rule: str = RULE
    ) -> Entry:
        return ledger.from_cells(item, about, judged[rows], page, rule, place)

    def table(number: int, about: str, page: str, name: str) -> Entry:
        return of(_table(number), about, judged.source == _table(number), page, f"table-{name}")

    image = (
        "It is an image in our copy of the paper. Supplementary Tables 4 and 7 nearly repeat it."
    )
    cited = "It cites literature and has no numbers. The stand-in's three factors follow it."
    return [
        _private("Figure 1", "One person's answers"),
        of("Figure 2", "Estimates, ILD", ild & bias, RECOVERY, "figure-ild-estimates"),
        of(
            "Figure 3",
            "Standard errors against spread, ILD",
            ild & spread,
            RECOVERY,
            "figure-ild-errors",
        ),
        _private("Figure 4", "Estimates, two factors"),
        _private("Figure 5", "Correlation decay"),
        _unchecked("Table 1", "Choices by AIC and BIC", image, SELECTION),
        of(
            _figure(1),
            "Relative bias, non-ILD",
            non_ild & bias,
            RECOVERY,
            "figure-non_ild-estimates",
        ),
        of(
            _figure(2),
            "Standard errors against spread, non-ILD",
            non_ild & spread,
            RECOVERY,
            "figure-non_ild-errors",
        ),
        _private(_figure(3), "The items' distributions"),
        _private(_figure(4), "Estimates, one factor"),
        _private(_figure(5), "Estimates, three factors"),
        of(
            _figure(6),
            "Time of block over time of Bayes",
            judged["name"] == "time",
            BAYES,
            "figure-seconds",
        ),
        of(
            _figure(7),
            "Estimates by both methods",
            bias & (judged.source == _table(12)),
            BAYES,
            "figure-estimates",
        ),
        *(table(n, f"Recovery, ILD, setting {n}", RECOVERY, f"ild-{n}") for n in (1, 2, 3)),
        table(4, "Choices where all fits stopped", SELECTION, "chosen_stopped"),
        table(5, "Fits that stopped", SELECTION, "block-stopped"),
        table(6, "Fits that stopped, loose rule", SELECTION, "block-stopped_loosely"),
        table(7, "Choices, loose rule", SELECTION, "chosen_stopped_loosely"),
        *(
            table(n + 7, f"Recovery, non-ILD, setting {n}", RECOVERY, f"non_ild-{n}")
            for n in (1, 2, 3)
        ),
        _unchecked(_table(11), "Arousal of the emotions", cited, STAND_IN, "preprocess"),
        table(12, "Maximum likelihood against Bayes", BAYES, "block"),
        of(_table(13), "Free parameters", judged.source == _table(13), STAND_IN, "", "ledger"),
        _private(_table(13), "AIC and BIC, as also in Section 5", "two factors are best"),
    ]


def _unit_variances() -> Entry:
    drift, volatility = designs.SETTINGS[2]
    variances = np.diag(stationary_covariance(np.array(drift), np.diag(np.square(volatility))))
    about, ours = "Setting 2 has unit variances", " and ".join(f"{v:.3f}" for v in variances)
    holds = np.abs(variances - 1).max() < 0.005
    verdict, why = (AGREES, "") if holds else (DIFFERS, "To two decimals they are not one.")
    return Entry("Section 4.1", about, "1", ours, "", verdict, why, RECOVERY, RULE)


def _true_choices(selection: pd.DataFrame) -> Entry:
    chosen = selection[selection.statistic == "chosen_block"].reset_index(drop=True)
    chosen = chosen[~chosen["name"].str.fullmatch(r"bic_\d")]
    true_count = chosen.condition.map(lambda name: str(len(designs.SELECTION[name][0])))
    right = chosen[chosen["name"].str[-1] == true_count]
    least = right.loc[right.ours.idxmin()]
    limits = stats.binomtest(round(least.ours * least.n / 100), int(least.n)).proportion_ci()
    verdict = AGREES if limits.low > 0.5 else DIFFERS if limits.high < 0.5 else INCONCLUSIVE
    why = f"The least share has the 95% interval {limits.low:.0%} to {limits.high:.0%}."
    about = "The true number of factors is chosen most often"
    ours, error = f"at least {least.ours:.0f}%", f"{least.error:.2g}, n = {least.n}"
    entry = Entry("Section 4.3", about, "over 50%", ours, error, verdict, why, SELECTION, RULE)
    return entry._replace(place="table-chosen_block")


def claims(judged: pd.DataFrame, selection: pd.DataFrame, stand_in_seconds: float) -> list[Entry]:
    """Return the numerical claims of the running text."""

    def of(
        item: str, about: str, query: str, page: str = RECOVERY, place: str = "table-outcomes"
    ) -> Entry:
        return ledger.from_cells(item, about, judged.query(query), page, RULE, place)

    ild_coverage = "statistic == 'coverage' and condition.str.match('ild-')"
    non_ild_invalid = "statistic == 'invalid_variances' and condition == 'non_ild'"
    our_time = f"{stand_in_seconds:.1f} s on the stand-in"
    no_bound = "ildyn puts no bound on θ's diagonal."
    at_bound = _unchecked("A.8", "Diagonal of θ at its bound", no_bound, SELECTION)
    overfitted = "Three-factor fits to one-factor data that converge; ours by hybrid"
    return [
        _private("Section 2", "People, occasions a person", "218; 2 to 47, mean 17"),
        _unit_variances(),
        of("Section 4.2", "Coverage is near 95%, ILD", ild_coverage, place="figure-ild-coverage"),
        _true_choices(selection),
        _private("Section 6", "Time to fit 18 items", "27 hours", our_time)._replace(timed=True),
        of("A.8", "Fits with an invalid variance, ILD", "name == 'fits' and condition == 'ild'"),
        at_bound._replace(published="under 1%"),
        of("A.8", overfitted, "name == 'hybrid_3'", SELECTION, "table-hybrid-converged"),
        of("A.9", "Fits with an invalid variance, non-ILD", non_ild_invalid),
        of("A.9", "Fits with no standard errors, non-ILD", "statistic == 'without_errors'"),
        _private("B.1.1", "Half-life of one factor", "27 days"),
        _private("B.1.3", "Sweeps of the three-factor fit", "211"),
    ]


def parts(simulations: Path, checks: pd.DataFrame, stand_in: Result) -> dict[str, list[Entry]]:
    judged = read_numbers(simulations / "numbers.csv")
    selection = summary_of(simulations, "ou_selection")
    return {
        "Figures and tables": figures_and_tables(judged),
        "Claims in the text": claims(judged, selection, stand_in.seconds),
        "Lemmas and misprints": ledger.from_checks(checks, "chapter"),
    }
