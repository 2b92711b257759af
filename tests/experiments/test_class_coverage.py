import numpy as np
import pandas as pd
from scipy.linalg import expm

from ildyn.kinds.latent_class_var.paper import coverage
from ildyn.kinds.latent_class_var.paper.contents import PAPER


def test_people_who_are_alike_have_their_true_dynamics_as_target(monkeypatch):
    monkeypatch.setattr(coverage, "POPULATION", 2000)  # a standard error is then 0.005
    monkeypatch.setattr(coverage, "target", coverage.target.__wrapped__)
    rows = pd.concat(coverage.replicate(0, "alike-20", number) for number in (1, 2))
    np.testing.assert_allclose(rows.target[:8], expm(-coverage.DRIFTS).ravel(), atol=0.02)
    summary = PAPER.summarise("class_coverage", rows).set_index(["name", "statistic"])
    assert summary.loc["all", "coverage"].ours == rows.coverage.mean()
    assert (summary.n == 2).all()
