"""Give new people their classes under a saved fit."""

import numpy as np
import pandas as pd

from ildyn.data.panel import Panel
from ildyn.kinds.latent_class_var.analysis.memberships import memberships
from ildyn.kinds.latent_class_var.likelihood import steps
from ildyn.kinds.latent_class_var.likelihood.products import Scales, products
from ildyn.kinds.latent_class_var.model.design import Coding, design
from ildyn.kinds.latent_class_var.model.specification import Specification
from ildyn.results import new_data
from ildyn.results.record import Result


def classify(result: Result, panel: Panel) -> pd.DataFrame:
    """Return memberships by Bayes's rule (A.9). The fit is not changed."""
    saved = result.details
    specification = Specification(**saved["specification"])
    new_data.check(result, panel, [*specification.items, *specification.regressors])
    own = panel.select(specification.items, specification.regressors)
    rows = design(own, specification, Coding.from_dict(saved["coding"]))
    data = products(rows, specification, Scales(*map(np.array, saved["scales"])))
    model = steps.Mixture(
        **{name: np.array([part]) for name, part in saved["standardised"].items()}
    )
    posterior, _ = steps.expect(data, model, tuple(saved["lags"]))
    table = memberships(panel.people, own, data, posterior[0])
    return table.assign(simulated=True) if result.simulated or panel.simulated else table
