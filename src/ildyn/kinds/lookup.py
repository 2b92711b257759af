"""The registry of models. A kind is a package with `specification`, `suitability` and `fit`."""

import importlib
import importlib.util
from collections.abc import Callable
from typing import Any

from ildyn.data.panel import Panel
from ildyn.errors import InputError, quote, suggest
from ildyn.progress import Progress
from ildyn.results.record import Result
from ildyn.study.validation import Locate, dotted, validate

#: Each kind, and its name in reports.
KINDS = {
    "ou_factor": "OU factor model",
    "latent_class_var": "Latent class VAR",
    "ordinal_factor": "Ordinal dynamic factor model",
    "latent_sde": "Latent SDE factor model",
}


def specify(model: dict[str, Any], locate: Locate = dotted) -> Any:
    """Return the validated specification of one entry under `models:`."""
    kind = model.get("kind")
    if not isinstance(kind, str) or kind not in KINDS:
        problem = "the model needs a `kind`" if kind is None else f"there is no kind {quote(kind)}"
        raise InputError(f"{locate(('kind',))}: {problem}. {suggest(kind, KINDS)}")
    module = importlib.import_module(f"ildyn.kinds.{kind}.model.specification")
    return validate(module.Specification, model, locate)


def check(panel: Panel, specification: Any) -> None:
    """Raise an `InputError` if the model cannot be fitted to the panel."""
    importlib.import_module(f"ildyn.kinds.{specification.kind}.model.suitability").check(
        panel, specification
    )


def fit(
    panel: Panel, specification: Any, threads: int = 1, progress: Progress | None = None
) -> Result:
    module = importlib.import_module(f"ildyn.kinds.{specification.kind}.estimation.fit")
    return module.fit(panel, specification, threads, progress)


def ability(result: Result, name: str) -> Callable[..., Any]:
    """Return the function `name` of the module `name`, which only some kinds of model have."""
    able = [
        kind
        for kind in KINDS
        if importlib.util.find_spec(f"ildyn.kinds.{kind}.analysis")
        and importlib.util.find_spec(f"ildyn.kinds.{kind}.analysis.{name}")
    ]
    if result.kind not in able:
        raise InputError(f"`{name}` needs a fit of kind {' or '.join(able)}, not {result.kind}.")
    return getattr(importlib.import_module(f"ildyn.kinds.{result.kind}.analysis.{name}"), name)
