"""What a fitted latent SDE factor model keeps beside its estimates."""

from typing import Literal, Self

from pydantic import model_validator

from ildyn.kinds.latent_sde.model.specification import Specification
from ildyn.results.details import Details, Posterior, Record


class SavedSpecification(Specification):
    """A user's function is saved by its name alone, which a study file's checks would refuse."""

    drift: str
    diffusion: str = "constant"
    intercepts: Literal["full", "diagonal", "none"] = "none"  # earlier fits lack the key

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        return self


class SavedPrior(Record):
    guess: float
    spread: float
    positive: bool


class SdeDetails(Details):
    specification: SavedSpecification
    posterior: Posterior
    own_drift: bool  # the user wrote it
    priors: dict[str, SavedPrior]  # of the drift's parameters, in their order
    centres: list[float] | None = None  # at which `diffusion: exponential` leaves ψ as it is
    step: float  # the longest of the coarsest grid
    covariate_spreads: dict[str, float]  # their standard deviations between people
