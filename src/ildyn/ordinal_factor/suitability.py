"""Whether a panel can be fitted at all, found without loading the kernel."""

from ildyn.data.panel import Panel
from ildyn.ordinal_factor.layout import layout
from ildyn.ordinal_factor.specification import Specification


def check(panel: Panel, specification: Specification) -> None:
    layout(panel, specification)
