"""What the latent SDE factor model offers the rest of ildyn."""

from numpy.random import Generator

from ildyn.arrays import Matrix
from ildyn.data.panel import Panel
from ildyn.kinds.kind import Kernel, Kind
from ildyn.kinds.latent_sde.model.specification import Specification
from ildyn.kinds.latent_sde.paper.contents import PAPER, Scale
from ildyn.kinds.latent_sde.report.contents import REPORT
from ildyn.kinds.stage import SAMPLE_POSTERIOR
from ildyn.progress import Progress
from ildyn.results.details import Details
from ildyn.results.record import Result


def _details(result: Result) -> Details:
    from ildyn.kinds.latent_sde.model.details import SdeDetails

    return SdeDetails.of(result)


def _check(panel: Panel, model: Specification) -> None:
    from ildyn.kinds.latent_sde.model.suitability import check

    check(panel, model)


def _fit(panel: Panel, model: Specification, threads: int, progress: Progress | None) -> Result:
    from ildyn.kinds.latent_sde.estimation.fit import fit

    return fit(panel, model, threads, progress)


def _simulate(result: Result, design: Panel, rng: Generator) -> Matrix:
    from ildyn.kinds.latent_sde.analysis.new_answers import new_answers

    return new_answers(result, design, rng)


def _warm(factors: int) -> None:
    from ildyn.kinds.latent_sde.estimation.schedule import warm

    return warm(factors)


LATENT_SDE = Kind(
    name="latent_sde",
    title="Latent SDE factor model",
    specification=Specification,
    details=_details,
    check=_check,
    fit=_fit,
    simulate=_simulate,
    report=REPORT,
    stages=[SAMPLE_POSTERIOR],
    scale=Scale,
    kernel=Kernel(_warm),
    paper=PAPER,
)
