"""The figures that a fit can draw by itself, from what it has saved."""

from collections.abc import Callable

from matplotlib.figure import Figure

from ildyn.errors import InputError, quote, suggest
from ildyn.kinds.latent_class_var.report import figures
from ildyn.kinds.latent_sde.report import figures as sde_figures
from ildyn.kinds.ordinal_factor.report import figures as ordinal_figures
from ildyn.kinds.ou_factor.analysis import bootstrap
from ildyn.kinds.ou_factor.analysis.lagged_effects import lagged_effects
from ildyn.kinds.ou_factor.report import figures as ou_figures
from ildyn.kinds.ou_factor.report import interpretation
from ildyn.reporting import sampler_figures
from ildyn.reporting.theme import Chart
from ildyn.results.record import Result


def _every_estimate(result: Result) -> Chart:
    return sampler_figures.intervals(result, list(result.estimates.parameter.unique()))


def _decay(result: Result) -> Chart:
    draws = bootstrap.draw_processes(result, draws=2000, seed=0)
    return ou_figures.correlation_decay(result, bootstrap.correlation_decay(result, draws))


def _lagged_effects(result: Result) -> Chart:
    tables = lagged_effects(result)
    return interpretation.lagged_effects(result, tables["lagged_effects"], tables["peaks"])


_PLOTS: dict[str, dict[str, Callable[[Result], Chart]]] = {
    "ou_factor": {
        "estimates": ou_figures.estimates,
        "decay": _decay,
        "lagged_effects": _lagged_effects,
        "paths": interpretation.path_diagram,
    },
    "latent_class_var": {
        "estimates": figures.dynamics,
        "levels": figures.levels,
        "networks": figures.networks,
        "search": figures.search,
        "memberships": figures.memberships,
    },
    "ordinal_factor": {
        "estimates": ordinal_figures.estimates,
        "trajectories": sampler_figures.trajectories,
        "categories": ordinal_figures.categories,
        "associations": ordinal_figures.associations,
        "traces": sampler_figures.traces,
    },
    "latent_sde": {
        "estimates": sde_figures.resolutions,
        "effects": sde_figures.effects,
        "fitted": sde_figures.fitted,
        "trajectories": sampler_figures.trajectories,
        "traces": sampler_figures.traces,
    },
}


def plot(result: Result, what: str) -> Figure:
    choices = _PLOTS.get(result.kind, {"estimates": _every_estimate})
    if what not in choices:
        raise InputError(f"There is no plot {quote(what)}. {suggest(what, choices)}")
    return choices[what](result).figure
