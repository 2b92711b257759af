"""The recovery study of Abbott et al. (Section 4.2, and supplement A.8 and A.9)."""

import numpy as np
import pandas as pd

from ildyn.data.panel import Panel
from ildyn.kinds.ou_factor.analysis import bootstrap
from ildyn.kinds.ou_factor.estimation.fit import fit, outcome
from ildyn.kinds.ou_factor.model.details import OuDetails
from ildyn.kinds.ou_factor.model.parameters import Parameters
from ildyn.kinds.ou_factor.model.quantities import Quantities
from ildyn.kinds.ou_factor.paper import designs
from ildyn.replication.seeds import replicate_rng
from ildyn.results.record import Result

BOOTSTRAP_DRAWS = 1000


def paper_rows(result: Result, truth: Parameters) -> pd.DataFrame:
    """Return the estimates under the paper's names and signs, beside the truth.

    ildyn holds each factor's first item positive, and the paper's third loading is negative, so
    a factor is turned round where its loadings point away from the true ones.
    """
    table = result.estimates.copy()
    found = OuDetails.of(result).parameters.loadings
    sign = dict(zip("123", np.sign((found * truth.loadings).sum(axis=0)), strict=False))
    between_factors = table.parameter.isin(["drift", "factor_correlation"])
    turned = table.column.map(sign).where(between_factors | (table.parameter == "loading"), 1)
    turned *= table.row.map(sign).where(between_factors, 1)
    limits = table[["lower", "upper"]].mul(turned, axis=0).to_numpy()
    table[["lower", "upper"]] = np.where(turned.to_numpy()[:, None] < 0, limits[:, ::-1], limits)
    table["estimate"] *= turned
    table["truth"] = Quantities(designs.specification(len(truth.drift))).values(truth)
    pairs = table.row + table.column.where(between_factors, "")
    parameters = table.parameter.str.replace("intercept_covariance", "intercept_variance")
    table["name"] = parameters + "_" + pairs
    return table[["name", "truth", "estimate", "se", "lower", "upper"]]


def draw(seed: int, condition: str, number: int) -> tuple[Parameters, Panel, np.random.Generator]:
    design, setting = condition.split("-")
    truth = designs.true_model(*designs.SETTINGS[int(setting)])
    rng = replicate_rng(seed, "recovery", condition, number)
    return truth, designs.draw_panel(truth, designs.DESIGNS[design], rng), rng


def by_block(seed: int, condition: str, number: int) -> pd.DataFrame:
    """Fit the same data set by the paper's own algorithm."""
    truth, panel, _ = draw(seed, condition, number)
    result = fit(panel, designs.specification(2, method="block"), checked=False)
    return paper_rows(result, truth).assign(
        condition=condition, replicate=number, **outcome(result)
    )


def replicate(seed: int, condition: str, number: int) -> pd.DataFrame:
    """Simulate and fit one data set. σ also gets the interval of the paper's bootstrap."""
    truth, panel, rng = draw(seed, condition, number)
    result = fit(panel, designs.specification(2), checked=False)
    table = paper_rows(result, truth)

    drift, covariance = OuDetails.of(result).parameters.drift, OuDetails.of(result).drift_covariance
    normal = np.random.default_rng(int(rng.integers(2**32))).standard_normal(
        (BOOTSTRAP_DRAWS, drift.size)
    )
    draws = bootstrap.draw_drifts(drift, covariance, normal)
    limits = bootstrap.volatility_intervals(result, draws)[["lower", "upper"]]
    table = table.join(limits.add_prefix("bootstrap_")).assign(
        condition=condition, replicate=number
    )
    return table.assign(**outcome(result), identified="not_identified" not in result.warning_names)
