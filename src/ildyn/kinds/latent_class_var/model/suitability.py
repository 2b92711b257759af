"""Whether a panel can be fitted at all."""

from ildyn.data.panel import Panel
from ildyn.kinds.latent_class_var.estimation.problem import Problem
from ildyn.kinds.latent_class_var.model.specification import Specification


def check(panel: Panel, specification: Specification) -> None:
    Problem(panel, specification)
