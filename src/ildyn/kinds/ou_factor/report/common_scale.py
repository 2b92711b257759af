"""An OU fit on the scale that all factor models share."""

import numpy as np
import pandas as pd

from ildyn.data.panel import Panel
from ildyn.errors import InputError
from ildyn.kinds.ou_factor.analysis.criticise import reopen
from ildyn.kinds.ou_factor.model import process
from ildyn.kinds.ou_factor.model.details import IRREGULAR, OuDetails
from ildyn.kinds.ou_factor.model.parameters import Parameters
from ildyn.reporting.common_scale import Contender, Standardised, as_table, standardise
from ildyn.results.record import Result

DRAWS = 2000


def _across(model: Parameters, gap: float) -> Standardised:
    step = process.decay(model.drift, gap)
    return standardise(step, model.stationary, model.loadings, model.error_variances)


def of_ou(result: Result, panel: Panel, gap: float) -> pd.DataFrame:
    """Return the effects across `gap` time units, with intervals from the estimates' normal law.

    A saved fit has that law for the process alone, so it is taken again at the saved maximum. As
    on the model's own page, an irregular fit gets no draws.
    """
    asked = OuDetails.of(result).specification
    if asked.drift_by or asked.errors == "clustered" or asked.method == "bayes":
        raise InputError(
            "The common scale needs an OU fit without `drift_by`, `errors: clustered` or "
            "`method: bayes`. List such a model first."
        )
    point = _across(OuDetails.of(result).parameters, gap)
    if IRREGULAR.intersection(result.warning_names):
        return as_table(asked, point, None)
    problem, maximum = reopen(result, panel)
    vector, root = maximum.point.vector, maximum.curvature.root()
    shifts = np.random.default_rng(0).standard_normal((DRAWS, len(vector))) @ root.T
    models = [_across(problem.parameters(vector + shift), gap) for shift in shifts]
    return as_table(asked, point, Standardised(*map(np.array, zip(*models, strict=True))))


OU = Contender("ou_factor", of_ou)
