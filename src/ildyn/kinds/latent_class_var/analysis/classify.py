"""Give new people their classes under a saved fit."""

import pandas as pd

from ildyn.data.panel import Panel
from ildyn.kinds.latent_class_var.analysis.memberships import memberships
from ildyn.kinds.latent_class_var.likelihood import steps
from ildyn.kinds.latent_class_var.likelihood.products import Scales, products
from ildyn.kinds.latent_class_var.model.design import design
from ildyn.kinds.latent_class_var.model.details import ClassDetails
from ildyn.results import new_data
from ildyn.results.record import Result, labelled


def classify(result: Result, panel: Panel) -> pd.DataFrame:
    """Return memberships by Bayes's rule (A.9). The fit is not changed."""
    saved = ClassDetails.of(result)
    specification = saved.specification
    new_data.check(result, panel, [*specification.items, *specification.regressors])
    model_columns = panel.select(specification.items, specification.regressors)
    rows = design(model_columns, specification, saved.coding)
    data = products(rows, specification, Scales(*saved.scales))
    model = steps.Mixture(**{name: part[None] for name, part in saved.standardised.items()})
    posterior, _ = steps.expect(data, model, tuple(saved.lags))
    table = memberships(panel.people, model_columns, data, posterior[0])
    return labelled(table, result.simulated or panel.simulated)
