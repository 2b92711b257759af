"""The figures that a fit can draw by itself, from what it has saved."""

from ildyn.kinds.ou_factor.analysis import bootstrap
from ildyn.kinds.ou_factor.analysis.lagged_effects import lagged_effects
from ildyn.kinds.ou_factor.report import figures, interpretation
from ildyn.reporting.report import Plots
from ildyn.reporting.theme import Chart
from ildyn.results.record import Result


def _decay(result: Result) -> Chart:
    draws = bootstrap.draw_processes(result, draws=2000, seed=0)
    return figures.correlation_decay(result, bootstrap.correlation_decay(result, draws))


def _lagged_effects(result: Result) -> Chart:
    tables = lagged_effects(result)
    return interpretation.lagged_effects(result, tables["lagged_effects"], tables["peaks"])


PLOTS: Plots = {
    "estimates": figures.estimates,
    "decay": _decay,
    "lagged_effects": _lagged_effects,
    "paths": interpretation.path_diagram,
}
