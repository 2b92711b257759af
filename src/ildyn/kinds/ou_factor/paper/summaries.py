"""Summaries of replicates, each with its Monte Carlo error. No replicate is left out."""

from collections.abc import Callable, Iterator

import numpy as np
import pandas as pd

from ildyn.kinds.ou_factor.paper import answers, differ_summary, events
from ildyn.replication.summaries import COLUMNS, average, percent

Statistic = tuple[str, float, float, int]

#: An estimate of θ22 above this is far out: twice its truth in setting 1.
FAR = 10


def _root_mean(squares: pd.Series) -> tuple[float, float, int]:
    mean, error, n = average(squares)
    return np.sqrt(mean), error / (2 * np.sqrt(mean)), n


def _of_one_parameter(rows: pd.DataFrame) -> Iterator[Statistic]:
    truth, n = rows.truth.iloc[0], len(rows)
    yield "truth", truth, 0.0, n
    yield "relative_bias", *average(100 * (rows.estimate - truth) / truth)
    yield "rmse", *_root_mean((rows.estimate - truth) ** 2)
    yield "empirical_sd", *_root_mean((rows.estimate - rows.estimate.mean()) ** 2 * n / (n - 1))
    # An estimate on a boundary has an interval but no standard error; `n` says how many have one.
    yield "mean_se", *average(rows.se.dropna())
    # A missing interval covers nothing.
    yield "coverage", *percent((rows.lower <= truth) & (truth <= rows.upper))
    if rows["name"].iloc[0].startswith("volatility") and "bootstrap_lower" in rows:
        covered = (rows.bootstrap_lower <= truth) & (truth <= rows.bootstrap_upper)
        yield "bootstrap_coverage", *percent(covered)


def parameters(replicates: pd.DataFrame, condition: str = "condition") -> pd.DataFrame:
    """Return bias, spread, standard errors and coverage of each parameter in each condition."""
    groups = replicates.groupby([condition, "name"], sort=False)
    found = [(*key, *statistic) for key, rows in groups for statistic in _of_one_parameter(rows)]
    return pd.DataFrame(found, columns=COLUMNS)


def outcomes(replicates: pd.DataFrame, condition: str = "condition") -> pd.DataFrame:
    """Return, for each condition, how many fits ended in each way."""
    marked = replicates.assign(
        not_converged=~replicates.converged,
        invalid_variances=(replicates.se <= 0)
        | (replicates["name"].str.contains("variance") & (replicates.estimate < 0)),
        without_interval=replicates.lower.isna(),
    )
    flags = ["not_converged", "on_boundary", "invalid_variances", "without_interval"]
    by_fit = marked.groupby([condition, "replicate"], sort=False)
    fits = by_fit[flags].any().assign(without_errors=by_fit.se.count() == 0, fits=True)
    totals = fits.groupby(condition, sort=False).sum()
    return totals[["fits", *flags, "without_errors"]].reset_index()


def recovery(replicates: pd.DataFrame) -> pd.DataFrame:
    by_design = replicates.assign(
        replicate=replicates.condition + replicates.replicate.astype(str),
        condition=replicates.condition.str.partition("-")[0],
    )
    counts = [
        (row.condition, "fits", statistic, getattr(row, statistic), np.nan, row.fits)
        for row in outcomes(by_design).itertuples()
        for statistic in ("invalid_variances", "without_errors", "not_converged", "on_boundary")
    ]
    return pd.concat([parameters(replicates), pd.DataFrame(counts, columns=COLUMNS)])


def sparse_causes(replicates: pd.DataFrame) -> pd.DataFrame:
    """Return θ's statistics by each way, and for θ22 those that its long tail does not sway."""
    rows = []
    for way, fits in replicates[replicates["name"] == "drift_22"].groupby("way", sort=False):
        far = fits[fits.estimate > FAR]
        found = {
            "median": (fits.estimate.median(), np.nan, len(fits)),
            "shortfall": average(fits.shortfall),
            "far": percent(fits.estimate > FAR),
            "far_on_boundary": percent(far.on_boundary),
            "far_covered": percent(far.truth.between(far.lower, far.upper)),
        }
        rows += [(way, "drift_22", statistic, *value) for statistic, value in found.items()]
    return pd.concat([parameters(replicates, "way"), pd.DataFrame(rows, columns=COLUMNS)])


def bayes(replicates: pd.DataFrame) -> pd.DataFrame:
    seconds = replicates.groupby(["replicate", "method"]).seconds.first().unstack()
    share = ("block", "time", "share_of_bayes", *average(seconds.block / seconds.bayes))
    ended = replicates.groupby(["method", "replicate"]).converged.first().groupby("method")
    rows = [share, *((method, "fits", "converged", *percent(hits)) for method, hits in ended)]
    return pd.concat([parameters(replicates, "method"), pd.DataFrame(rows, columns=COLUMNS)])


def _choices(fits: pd.DataFrame) -> Iterator[tuple[str, pd.Series]]:
    """Yield each criterion's choice of the number of factors, for each data set."""
    log_people = np.log(fits.n_people)
    for criterion, penalty in {"aic": 2, "bic": log_people, "bic_paper": 2 * log_people}.items():
        scores = fits.assign(score=penalty * fits.n_parameters - 2 * fits.loglik)
        by_factors = scores.pivot(index="replicate", columns="factors", values="score")
        yield criterion, by_factors.idxmin(axis=1)


def selection(replicates: pd.DataFrame) -> pd.DataFrame:
    """Return how often each model is chosen, and how often each method's fits finish."""
    rows = []
    for (condition, method), fits in replicates.groupby(["condition", "method"], sort=False):
        rules = ["stopped", "stopped_loosely"] if method == "block" else []
        finished = fits.groupby("replicate")[["stopped", "stopped_loosely"]].all()
        for criterion, choice in _choices(fits):
            subsets = {method: choice} | {rule: choice[finished[rule]] for rule in rules}
            rows += [
                (condition, f"{criterion}_{factors}", f"chosen_{name}", *percent(chosen == factors))
                for name, chosen in subsets.items()
                for factors in (1, 2, 3)
            ]
        for factors, model_fits in fits.groupby("factors"):
            flags = {name: model_fits[name] for name in ["converged", "on_boundary", *rules]}
            flags |= {rule.replace("stopped", "at_limit"): ~model_fits[rule] for rule in rules}
            for name, hits in flags.items():
                rows.append((condition, f"{method}_{factors}", name, *percent(hits)))
    return pd.DataFrame(rows, columns=COLUMNS)


def coverage(replicates: pd.DataFrame) -> pd.DataFrame:
    covered = replicates.truth.between(replicates.lower, replicates.upper)
    groups = covered.groupby([replicates.condition, replicates["name"]], sort=False)
    rows = [(*key, "coverage", *percent(hits)) for key, hits in groups]
    return pd.DataFrame(rows, columns=COLUMNS)


def groups(replicates: pd.DataFrame) -> pd.DataFrame:
    """Return how often each test rejects at 5%. One without a p-value counts as a rejection."""
    tests = replicates.groupby(["condition", "test", "of"], sort=False)
    rates = [(*key, *percent(~(rows.p >= 0.05))) for key, rows in tests]
    return pd.DataFrame(rates, columns=COLUMNS)


def structure(replicates: pd.DataFrame) -> pd.DataFrame:
    hits = {"the true structure": replicates.right, "two factors": replicates.factors == 2}
    rates = [("emotions", name, "found", *percent(hit)) for name, hit in hits.items()]
    return pd.DataFrame(rates, columns=COLUMNS)


def diaries(replicates: pd.DataFrame) -> pd.DataFrame:
    """Return each drift's mean, coverage and share of clear effects, and each warning's rate."""
    rows = []
    for (condition, method), fits in replicates.groupby(["condition", "method"], sort=False):
        for name, drift in fits.groupby("name", sort=False):
            covered = drift.truth.between(drift.lower, drift.upper)
            found = {
                "truth": (drift.truth.iloc[0], 0.0, len(drift)),
                "mean": average(drift.estimate),
                "coverage": percent(covered),
                "not_zero": percent((drift.lower > 0) | (drift.upper < 0)),
            }
            rows += [(condition, f"{method}: {name}", key, *value) for key, value in found.items()]
        for warning, hits in (
            fits.groupby("replicate").warnings.first().str.get_dummies(" ").items()
        ):
            rows.append((condition, f"{method}: {warning}", "warned", *percent(hits > 0)))
    return pd.DataFrame(rows, columns=COLUMNS)


BY_EXPERIMENT: dict[str, Callable[[pd.DataFrame], pd.DataFrame]] = {
    "ou_recovery": recovery,
    "ou_recovery_block": recovery,
    "sparse_causes": sparse_causes,
    "ou_selection": selection,
    "ou_bayes": bayes,
    "beyond_coverage": coverage,
    "beyond_groups": groups,
    "beyond_structure": structure,
    "people_differ": differ_summary.summary,
    "answers_as_given": answers.summary,
    "inputs_and_events": events.summary,
    "diary_coverage": diaries,
    "diary_cross_effects": diaries,
}
