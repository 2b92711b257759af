"""The ledger's entries for Abbott et al. and their supplement."""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ildyn.kinds.ou_factor.analysis.mixed_baseline import PARAMETERS_PER_ITEM
from ildyn.kinds.ou_factor.model.coordinates import Coordinates
from ildyn.kinds.ou_factor.model.process import stationary_covariance
from ildyn.kinds.ou_factor.model.specification import Specification
from ildyn.kinds.ou_factor.paper import designs, stand_in
from ildyn.replication import ledger, published
from ildyn.replication.ledger import AGREES, DIFFERS, KEYS, UNCHECKED, Entry
from ildyn.replication.summaries import summary_of
from ildyn.results.files import read_csv
from ildyn.results.record import Result

RECOVERY, SELECTION, BAYES = (
    f"simulations/ou_{name}" for name in ("recovery", "selection", "bayes")
)
STAND_IN, RULE = "studies/emotions/ou_factor", "summarise"
RUNAWAY = (
    "In a few of our fits a rate runs off towards infinity, and these swamp the mean. They are "
    "reported as on a boundary, and kept. The paper shows no such estimates."
)
PRIVATE = "The data are private. The page shows it for a simulated stand-in."


def _parameter_counts() -> pd.DataFrame:
    items = [*stand_in.POSITIVE, *stand_in.NEGATIVE]
    counts = {"baseline": PARAMETERS_PER_ITEM * len(items)}
    for name, factors in {"one": 1, "two": 2, "three": 3}.items():
        groups = {str(j): items[j::factors] for j in range(factors)}
        counts[name] = Coordinates(Specification(factors=groups, means="zero")).size
    table = pd.DataFrame({"condition": list(counts), "ours": list(counts.values())})
    return table.assign(name="emotions", statistic="n_parameters", error=0.0, n=1)


def cells(printed: pd.DataFrame, summaries: list[pd.DataFrame]) -> pd.DataFrame:
    """Return every published number that we can compute, beside ours and judged."""
    table = printed.merge(pd.concat([*summaries, _parameter_counts()]), on=KEYS)
    statistic = table.statistic
    is_exact, is_count = statistic.isin(["truth", "n_parameters"]), table["name"] == "fits"
    is_percent = statistic.str.match("coverage|chosen|stopped|at_limit|converged")
    kinds = {"exact": is_exact, "percent": is_percent, "count": is_count}
    table["kind"] = np.select(list(kinds.values()), list(kinds), "mean")
    of_recovery = table.condition.str.contains("ild-")
    table["published_n"] = np.select([is_count, of_recovery], [3000, 1000], 100)
    # The paper's choices are among the data sets on which all three fits stopped.
    for rule in ("stopped", "stopped_loosely"):
        finished = printed[printed.statistic == rule].groupby("condition").published.min()
        of_rule = statistic == f"chosen_{rule}"
        table.loc[of_rule, "published_n"] = table.condition[of_rule].map(finished).astype(int)
    judged = ledger.judge(table, reason)
    # One runaway estimate gives a mean so large an error that any number would "agree" with it.
    tolerable = np.where(statistic == "relative_bias", 100, table.published) * 5 / np.sqrt(table.n)
    runaway = (table.kind == "mean") & (table.error > tolerable) & (judged.verdict == AGREES)
    judged.loc[runaway, ["verdict", "reason"]] = DIFFERS, RUNAWAY
    return judged


def reason(cell: Any) -> str:
    """Return why a number differs, where that is known."""
    if cell.name == "fits":
        return "A variance here cannot be invalid: a fit at zero is reported as on a boundary."
    if cell.condition.startswith("non_ild"):
        return "The paper does not state this design, and ours is inferred."
    if cell.condition == "bayes" or cell.name == "time":
        return (
            "The paper's comparator also samples the latent states, under other priors; ours "
            "samples the marginal likelihood."
        )
    if cell.statistic == "mean_se" and cell.name.startswith("drift") and cell.ours < cell.published:
        return (
            "The paper's standard errors of θ are a few percent larger than ours, as they are on "
            "the authors' own example, where their fit stops short of the maximum at a larger θ. "
            "That this is the cause here is likely, not shown."
        )
    is_loading_bias = cell.statistic == "relative_bias" and cell.name.startswith("loading")
    if is_loading_bias and cell.published < cell.ours:
        return (
            "The paper's loadings are about 0.3% too small throughout, and the authors' stored "
            "fit to their own example has them that much below the maximum."
        )
    if cell.statistic.startswith("chosen") and cell.condition != "one":
        return (
            "The published rows resemble ours with Low and High exchanged: the tables seem to "
            "follow the headings of A.7, and not the main text's definition, which we use."
        )
    if cell.name.startswith("hybrid"):
        return "hybrid finishes with a joint search, which the paper's algorithm lacks."
    if cell.name.startswith("block"):
        return (
            "With too many factors, our sweeps keep creeping towards a boundary. The paper's "
            "stop sooner, probably because of its other optimisers and bounds."
        )
    return "Not explained."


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

    def of(item: str, about: str, rows: pd.Series, page: str, rule: str = RULE) -> Entry:
        return ledger.from_cells(item, about, judged[rows], page, rule)

    def table(number: int, about: str, page: str) -> Entry:
        return of(_table(number), about, judged.source == _table(number), page)

    image = (
        "It is an image in our copy of the paper. Supplementary Tables 4 and 7 nearly repeat it."
    )
    cited = "It cites literature and has no numbers. The stand-in's three factors follow it."
    return [
        _private("Figure 1", "One person's answers"),
        of("Figure 2", "Estimates, ILD", ild & bias, RECOVERY),
        of("Figure 3", "Standard errors against spread, ILD", ild & spread, RECOVERY),
        _private("Figure 4", "Estimates, two factors"),
        _private("Figure 5", "Correlation decay"),
        _unchecked("Table 1", "Choices by AIC and BIC", image, SELECTION),
        of(_figure(1), "Relative bias, non-ILD", non_ild & bias, RECOVERY),
        of(_figure(2), "Standard errors against spread, non-ILD", non_ild & spread, RECOVERY),
        _private(_figure(3), "The items' distributions"),
        _private(_figure(4), "Estimates, one factor"),
        _private(_figure(5), "Estimates, three factors"),
        of(_figure(6), "Time of block over time of Bayes", judged["name"] == "time", BAYES),
        of(_figure(7), "Estimates by both methods", bias & (judged.source == _table(12)), BAYES),
        *(table(n, f"Recovery, ILD, setting {n}", RECOVERY) for n in (1, 2, 3)),
        table(4, "Choices where all fits stopped", SELECTION),
        table(5, "Fits that stopped", SELECTION),
        table(6, "Fits that stopped, loose rule", SELECTION),
        table(7, "Choices, loose rule", SELECTION),
        *(table(n + 7, f"Recovery, non-ILD, setting {n}", RECOVERY) for n in (1, 2, 3)),
        _unchecked(_table(11), "Arousal of the emotions", cited, STAND_IN, "preprocess"),
        table(12, "Maximum likelihood against Bayes", BAYES),
        of(_table(13), "Free parameters", judged.source == _table(13), STAND_IN, "ledger"),
        _private(_table(13), "AIC and BIC, as also in Section 5", "two factors are best"),
    ]


def _unit_variances() -> Entry:
    drift, volatility = designs.SETTINGS[2]
    variances = np.diag(stationary_covariance(np.array(drift), np.diag(np.square(volatility))))
    about, ours = "Setting 2 has unit variances", " and ".join(f"{v:.3f}" for v in variances)
    holds = np.abs(variances - 1).max() < 0.005
    verdict, why = (AGREES, "") if holds else (DIFFERS, "They are not one to two decimals.")
    return Entry("Section 4.1", about, "1", ours, "", verdict, why, RECOVERY, RULE)


def _true_choices(selection: pd.DataFrame) -> Entry:
    chosen = selection[selection.statistic == "chosen_block"].reset_index(drop=True)
    chosen = chosen[~chosen["name"].str.fullmatch(r"bic_\d")]
    true_count = chosen.condition.map(lambda name: str(len(designs.SELECTION[name][0])))
    right = chosen[chosen["name"].str[-1] == true_count]
    least = right.loc[right.ours.idxmin()]
    verdict, why = (AGREES, "") if least.ours > 50 else (DIFFERS, "Not explained.")
    if least.n < ledger.FEWEST_REPLICATES:
        verdict, why = UNCHECKED, "Too few replicates at this scale."
    about = "The true number of factors is chosen most often"
    ours, error = f"at least {least.ours:.0f}%", f"{least.error:.2g}, n = {least.n}"
    return Entry("Section 4.3", about, "over 50%", ours, error, verdict, why, SELECTION, RULE)


def claims(judged: pd.DataFrame, selection: pd.DataFrame, stand_in_seconds: float) -> list[Entry]:
    """Return the numerical claims of the running text."""

    def of(item: str, about: str, query: str, page: str = RECOVERY) -> Entry:
        return ledger.from_cells(item, about, judged.query(query), page, RULE)

    ild_coverage = "statistic == 'coverage' and condition.str.match('ild-')"
    non_ild_invalid = "statistic == 'invalid_variances' and condition == 'non_ild'"
    our_time = f"{stand_in_seconds:.1f} s on the stand-in"
    no_bound = "ildyn puts no bound on θ's diagonal."
    at_bound = _unchecked("A.8", "Diagonal of θ at its bound", no_bound, SELECTION)
    overfitted = "Three-factor fits to one-factor data that converge; ours by hybrid"
    return [
        _private("Section 2", "People, occasions a person", "218; 2 to 47, mean 17"),
        _unit_variances(),
        of("Section 4.2", "Coverage is near 95%, ILD", ild_coverage),
        _true_choices(selection),
        _private("Section 6", "Time to fit 18 items", "27 hours", our_time)._replace(timed=True),
        of("A.8", "Fits with an invalid variance, ILD", "name == 'fits' and condition == 'ild'"),
        at_bound._replace(published="under 1%"),
        of("A.8", overfitted, "name == 'hybrid_3'", SELECTION),
        of("A.9", "Fits with an invalid variance, non-ILD", non_ild_invalid),
        of("A.9", "Fits with no standard errors, non-ILD", "statistic == 'without_errors'"),
        _private("B.1.1", "Half-life of one factor", "27 days"),
        _private("B.1.3", "Sweeps of the three-factor fit", "211"),
    ]


def numbers(simulations: Path, tables: Path) -> pd.DataFrame:
    names = ("ou_recovery", "ou_selection", "ou_bayes")
    return cells(published.read(tables), [summary_of(simulations, name) for name in names])


def parts(simulations: Path, checks: pd.DataFrame, stand_in: Result) -> dict[str, list[Entry]]:
    judged = read_csv(simulations / "numbers.csv", ["reason"])
    selection = summary_of(simulations, "ou_selection")
    return {
        "Figures and tables": figures_and_tables(judged),
        "Claims in the text": claims(judged, selection, stand_in.seconds),
        "Lemmas and misprints": ledger.from_checks(checks, "chapter"),
    }
