"""Each number that Abbott et al. published, beside ours and judged."""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ildyn.kinds.ou_factor.analysis.mixed_baseline import PARAMETERS_PER_ITEM
from ildyn.kinds.ou_factor.model.coordinates import Coordinates
from ildyn.kinds.ou_factor.model.specification import Specification
from ildyn.kinds.ou_factor.paper import designs, sparse_causes, stand_in
from ildyn.replication import published
from ildyn.replication.summaries import summary_of
from ildyn.replication.verdicts import KEYS, judge


def _parameter_counts() -> pd.DataFrame:
    items = [*stand_in.POSITIVE, *stand_in.NEGATIVE]
    counts = {"baseline": PARAMETERS_PER_ITEM * len(items)}
    for name, factors in {"one": 1, "two": 2, "three": 3}.items():
        groups = {str(j): items[j::factors] for j in range(factors)}
        counts[name] = Coordinates(Specification(factors=groups, means="zero")).size
    table = pd.DataFrame({"condition": list(counts), "ours": list(counts.values())})
    return table.assign(name="emotions", statistic="n_parameters", error=0.0, n=1)


def _first(table: pd.DataFrame, by_query: dict[str, Any], otherwise: Any) -> np.ndarray:
    """Return for each row the value of the first query that it meets."""
    return np.select([table.eval(query) for query in by_query], list(by_query.values()), otherwise)


def _not_counted(table: pd.DataFrame) -> np.ndarray:
    truth = {name: str(len(drift)) for name, (drift, _) in designs.SELECTION.items()}
    has_sd = table.groupby(["condition", "name"]).statistic.transform(
        lambda statistics: (statistics == "empirical_sd").any()
    )
    marked = table.assign(
        is_true=table["name"].str[-1] == table.condition.map(truth), has_sd=has_sd
    )
    reasons: dict[str, Any] = {
        "kind == 'exact'": "the design fixes it",
        "statistic == 'chosen_stopped_loosely'": "it repeats another table",
        "statistic.str.match('at_limit') or (statistic.str.match('chosen') and not is_true)": (
            "it is nearly 100% less another"
        ),
        "statistic == 'rmse' and has_sd": "it follows from the bias and the SD",
    }
    return _first(marked, reasons, "")


def cells(
    printed: pd.DataFrame, summaries: list[pd.DataFrame], otherwise: dict[str, pd.DataFrame]
) -> pd.DataFrame:
    """Return every published number that we can compute, beside ours and judged."""
    table = printed.merge(pd.concat([*summaries, _parameter_counts()]), on=KEYS)
    kinds: dict[str, Any] = {
        "statistic in ['truth', 'n_parameters']": "exact",
        "statistic.str.match('coverage|chosen|stopped|at_limit|converged')": "percent",
        "name == 'fits'": "count",
        "statistic in ['empirical_sd', 'mean_se', 'rmse']": "spread",
    }
    table["kind"] = _first(table, kinds, "mean")
    table["published_n"] = _first(
        table, {"kind == 'count'": 3000, "condition.str.contains('ild-')": 1000}, 100
    )
    # The paper's choices are among the data sets on which all three fits stopped.
    for rule in ("stopped", "stopped_loosely"):
        finished = printed[printed.statistic == rule].groupby("condition").published.min()
        of_rule = table.statistic == f"chosen_{rule}"
        table.loc[of_rule, "published_n"] = table.condition[of_rule].map(finished).astype(int)
    margins: dict[str, Any] = {
        "statistic in ['coverage', 'relative_bias']": 5.0,
        "kind == 'percent'": 20.0,
        "kind == 'count'": 30.0,
        "name == 'time'": table.published / 2,
    }
    table["margin"] = _first(table, margins, table.published.abs() / 5)
    caveats: dict[str, Any] = {
        "name == 'fits'": "ildyn cannot give a negative variance: it reports a boundary.",
        "condition.str.match('non_ild')": "The paper does not state this design; ours is inferred.",
        "condition == 'bayes' or name == 'time'": (
            "Our sampler is not the paper's comparator, which also samples the latent states, "
            "under other priors."
        ),
        "name.str.match('hybrid')": "`hybrid` ends with a joint search, which the paper lacks.",
        "name.str.match('block')": "Our blocks have other optimisers, and no bounds.",
    }
    table["caveat"], table["not_counted"] = _first(table, caveats, ""), _not_counted(table)
    return judge(table, otherwise)


def _other_ways(simulations: Path) -> dict[str, pd.DataFrame]:
    selection, sparse = (summary_of(simulations, n) for n in ("ou_selection", "sparse_causes"))
    exchanged = selection.condition.str.replace(
        "low|high", lambda found: {"low": "high", "high": "low"}[found[0]], regex=True
    )
    ways = {
        "with the paper's own algorithm": summary_of(simulations, "ou_recovery_block"),
        "with Low and High exchanged, as the headings of A.7 have them": selection.assign(
            condition=exchanged
        ),
    }
    tried = {
        "if each block's search stops early": sparse_causes.SEARCHES["early"],
        "if that search starts at the truth and stops early": sparse_causes.SEARCHES[
            "early_from_truth"
        ],
        **{f"with {design}": design for design in sparse_causes.DESIGNS},
    }
    for way, condition in tried.items():
        ways[way] = sparse[sparse.condition == condition].assign(condition="non_ild-1")
    return ways


def numbers(simulations: Path, tables: Path) -> pd.DataFrame:
    summaries = [summary_of(simulations, f"ou_{n}") for n in ("recovery", "selection", "bayes")]
    return cells(published.read(tables), summaries, _other_ways(simulations))
