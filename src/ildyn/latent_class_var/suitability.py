"""Whether a panel can be fitted at all."""

from ildyn.data.panel import Panel
from ildyn.latent_class_var.problem import Problem
from ildyn.latent_class_var.specification import Specification


def check(panel: Panel, specification: Specification) -> None:
    Problem(panel, specification)
