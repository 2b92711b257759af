"""The jobs of the workflow, as a kind declares them. Each stage becomes a rule."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from ildyn.data.panel import Panel

FIT = "fit.json"

#: Contents by file name: a `Result` for `FIT`, a mapping for other JSON, a DataFrame for CSV.
Files = dict[str, Any]


class Needs(NamedTuple):
    """What a job asks of the machine. The rates are for each megabyte of its input."""

    megabytes: float = 600
    minutes: float = 5
    megabytes_per_mb: float = 12
    minutes_per_mb: float = 0.1  # and for each replicate, in a stage that has a `size`
    threads: int = 1
    threads_per_mb: float = 0  # of the study's data file


class Given(NamedTuple):
    """What a model's stage works on. The contents of its `reads` follow as further arguments."""

    panel: Panel
    specification: Any
    threads: int
    seed: int
    size: int


@dataclass(frozen=True)
class Stage:
    rule: str
    summary: str
    writes: Sequence[str]
    reads: Sequence[str] = ()
    run: Callable[..., Files] | None = None  # without one, the stage is the kind's whole `fit`
    needs: Callable[[Any], Needs] = lambda _: Needs()  # from the model's specification
    applies: Callable[[Any], bool] = lambda _: True  # likewise
    size: str = ""  # the key of the scale that counts its replicates; only then has it a seed
    tables: Mapping[str, list[str]] = field(default_factory=dict)  # it adds to the fit: their text
    compiled: bool = False  # it waits for the kind's kernel
    priority: int = 0


def stage(*writes: str, **options: Any) -> Callable[[Callable[..., Files]], Stage]:
    """Make a function a stage, whose rule has the function's name and docstring."""
    return lambda run: Stage(run.__name__, run.__doc__ or "", writes, run=run, **options)


FIT_MODEL = Stage(
    "fit_model",
    "The whole fit of a kind that declares no stages.",
    writes=[FIT, "estimates.csv"],
    needs=lambda _: Needs(1500, 120, 30, 1),
)
SAMPLE_POSTERIOR = Stage(
    "sample_posterior",
    "Gibbs sampling until the diagnostics pass, then the summaries and checks.",
    [FIT, "estimates.csv", "diagnostics.csv", "trajectories.csv", "draws.csv", "posterior.nc"],
    needs=lambda model: Needs(1500, 120, 300, 120, threads=model.chains),
    compiled=True,
    priority=1,  # the longest jobs: started last, they would leave their pages to one core
)
