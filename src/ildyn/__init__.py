"""Dynamic factor models for intensive longitudinal data.

The names in `__all__` are the public interface, described in docs/python.md. Submodules are
there to be read, and may change.
"""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from ildyn.api import DataWarning, Fit, InputError, compare, fit, load, plan, read

__all__ = ["DataWarning", "Fit", "InputError", "compare", "fit", "load", "plan", "read"]


def __getattr__(name: str) -> Any:
    # Importing on first use keeps `ildyn --help` and each workflow step quick to start.
    if name in __all__:
        return getattr(importlib.import_module("ildyn.api"), name)
    raise AttributeError(f"module 'ildyn' has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
