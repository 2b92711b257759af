"""Whether a panel can be fitted at all, found without loading the kernel."""

from ildyn.data.panel import Panel
from ildyn.kinds.ordinal_factor.model.layout import layout
from ildyn.kinds.ordinal_factor.model.specification import Specification


def check(panel: Panel, specification: Specification) -> None:
    layout(panel, specification)
