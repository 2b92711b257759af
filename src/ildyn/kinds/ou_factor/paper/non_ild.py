"""Which design could have given the paper's non-ILD standard errors? It does not say."""

import itertools
from pathlib import Path

import numpy as np
import pandas as pd

from ildyn.kinds.ou_factor.estimation.boundaries import Boundaries
from ildyn.kinds.ou_factor.estimation.inference import infer
from ildyn.kinds.ou_factor.estimation.problem import Problem
from ildyn.kinds.ou_factor.paper import designs
from ildyn.numerics.optimise import Maximum, curvature, evaluate
from ildyn.replication import published
from ildyn.replication.seeds import replicate_rng

CROWD = 20  # times the paper's people, so that the information at the truth is near its mean

#: The published parameters, in the order of the estimates table.
NAMES = [
    *(f"{p}_{k}" for p in ("loading", "intercept_variance", "error_variance") for k in "1234"),
    *(f"drift_{row}{column}" for row in "12" for column in "12"),
]


def candidates(seed: int, tables: Path) -> pd.DataFrame:
    """Return each design's large-sample standard errors in setting 2, over the published ones."""
    target = published.read(tables).query("condition == 'non_ild-2' and statistic == 'mean_se'")
    target = target.set_index("name").published[NAMES].to_numpy()
    truth, rows = designs.true_model(*designs.SETTINGS[2]), []
    for occasions, longest in itertools.product([(3, 5), (4, 6), (5, 7)], [2.0, 4.0, 6.0]):
        design = designs.Design(*occasions, longest)
        rng = replicate_rng(seed, "design", str(design), 0)
        panel = designs.draw_panel(truth, design, rng, CROWD * designs.PEOPLE)
        problem = Problem(panel, designs.specification(2))
        vector = problem.coordinates.vector(problem.standardise(truth))
        point = evaluate(problem, vector)
        at_truth = Maximum(point, curvature(problem, vector, problem.scales(vector)))
        errors = infer(
            problem, at_truth, Boundaries(), None, clustered=False
        ).estimates.se.to_numpy()[: len(NAMES)]
        ratios = np.log(errors * np.sqrt(CROWD) / target)
        by_kind = np.exp(ratios.reshape(4, 4).mean(axis=1))
        distance = np.sqrt((ratios**2).mean())
        rows.append((*design, *by_kind, distance, design == designs.DESIGNS["non_ild"]))
    kinds = ["loadings", "intercept_variances", "error_variances", "drift"]
    return pd.DataFrame(rows, columns=[*designs.Design._fields, *kinds, "distance", "used"])
