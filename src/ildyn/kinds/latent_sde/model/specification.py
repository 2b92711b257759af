"""A model of `kind: latent_sde`, as a study file gives it."""

import re
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import Field, PlainValidator, field_serializer, field_validator, model_validator

from ildyn import limits
from ildyn.errors import quote, suggest
from ildyn.study.model import Sampled, once_each
from ildyn.study.validation import Counts, Keys, Section, Texts

BUILT_IN = ("ou", "dual_ou", "day_night", "double_well")
DIFFUSIONS = ("constant", "exponential")
_OWN = r".+\.py:\w+"


def _known_drift(drift: Any) -> str | Callable[..., Any]:
    if callable(drift) or drift in BUILT_IN or re.fullmatch(_OWN, str(drift)):
        return drift
    raise ValueError(
        f"there is no drift {quote(drift)}. {suggest(drift, BUILT_IN)} Name your own like "
        "my_drift.py:function."
    )


def _known_diffusion(diffusion: Any) -> str | Callable[..., Any]:
    if callable(diffusion) or diffusion in DIFFUSIONS or re.fullmatch(_OWN, str(diffusion)):
        return diffusion
    raise ValueError(
        f"there is no diffusion {quote(diffusion)}. {suggest(diffusion, DIFFUSIONS)} Name your own "
        "like my_model.py:function."
    )


class Parameter(Section):
    """A drift parameter's link and prior. What is left out is the built-in drift's own."""

    guess: float | None = Field(default=None, allow_inf_nan=False)
    spread: float | None = Field(default=None, gt=0, allow_inf_nan=False)
    positive: bool | None = None
    covariates: Texts | None = None


class Specification(Sampled):
    kind: Literal["latent_sde"] = "latent_sde"
    drift: Annotated[str | Callable[..., Any], PlainValidator(_known_drift)] = "ou"
    diffusion: Annotated[str | Callable[..., Any], PlainValidator(_known_diffusion)] = "constant"
    parameters: dict[str, Parameter] = Field(default_factory=dict, max_length=limits.ITEMS)
    clock: bool = False
    covariates: Texts = Field(default_factory=list)
    categorical: Texts = Field(default_factory=list)
    intercepts: Literal["full", "diagonal", "none"] = "full"
    centre: bool = False
    algorithm: Literal["collapsed", "interweaving", "multiresolution", "local 1+2", "local 1"] = (
        "collapsed"
    )
    resolutions: Counts = Field(default=[0, 1, 2, 3], min_length=1)
    step: float | None = Field(default=None, gt=0, allow_inf_nan=False)
    regularisation: float | None = Field(default=None, ge=0, le=1)
    sweeps: int = Field(default=1_000_000, ge=1, le=limits.SWEEPS)
    minutes: float | None = Field(default=10, gt=0, allow_inf_nan=False)

    @model_validator(mode="before")
    @classmethod
    def _sweeps_replace_minutes(cls, keys: Any) -> Any:
        return {"minutes": None} | keys if isinstance(keys, dict) and "sweeps" in keys else keys

    @field_validator("factors")
    @classmethod
    def _each_item_once(cls, factors: dict[str, list[str]]) -> dict[str, list[str]]:
        items = [item for listed in factors.values() for item in listed]
        if twice := [item for item in items if items.count(item) > 1]:
            raise ValueError(
                f"{quote(twice[0])} is under two factors, but here an item measures one. Remove "
                "one."
            )
        return factors

    @field_serializer("drift", "diffusion")
    def _named(self, drift: str | Callable[..., Any]) -> str:
        return drift if isinstance(drift, str) else getattr(drift, "__name__", "function")

    @field_validator("resolutions")
    @classmethod
    def _successive(cls, levels: list[int]) -> list[int]:
        successive = list(range(levels[0], levels[-1] + 1))
        if levels != successive or not 0 <= levels[0] <= levels[-1] <= limits.RESOLUTION:
            raise ValueError(
                f"list successive numbers from 0 to {limits.RESOLUTION}, like [1, 2, 3]."
            )
        return levels

    @model_validator(mode="wrap")
    @classmethod
    def _centring_replaces_intercepts(cls, keys: Any, validate: Callable[[Any], Self]) -> Self:
        model = validate(keys)
        if not model.centre or model.intercepts == "none":
            return model
        if "intercepts" in model.model_fields_set:
            raise ValueError(
                "`centre` removes the differences between people that `intercepts` describes. "
                "Remove `centre`."
            )
        return validate({**keys, "intercepts": "none"})

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        once_each(self.covariates)
        if self.algorithm == "multiresolution" and len(self.resolutions) < 2:
            raise ValueError("`multiresolution` needs at least two `resolutions`. Add one.")
        if self.clock and not self.own_functions:
            raise ValueError(
                "`clock` is for a drift of your own; `day_night` always has it. Remove it."
            )
        if self.drift not in BUILT_IN and not self.parameters:
            raise ValueError(
                "a drift of your own needs `parameters`, like {rate: {guess: 0.5, spread: 1, "
                "positive: true}}."
            )
        for name, parameter in self.parameters.items():
            if self.drift not in BUILT_IN and None in (parameter.guess, parameter.spread):
                raise ValueError(
                    f"the parameter {quote(name)} needs a `guess` and a `spread`. Add them."
                )
            if stray := [c for c in parameter.covariates or [] if c not in self.regressors]:
                raise ValueError(
                    f"{quote(name)} names {quote(stray[0])}, which the model's `covariates` lack. "
                    "Add it there."
                )
        return self

    @property
    def regressors(self) -> list[str]:
        return list(dict.fromkeys([*self.covariates, *self.categorical]))

    @property
    def covariate_places(self) -> dict[str, Keys]:
        return self._places_of("covariates", "categorical")

    @property
    def categories(self) -> list[str]:
        return self.categorical

    @property
    def own_functions(self) -> dict[str, str | Callable[..., Any]]:
        """Return the functions that the user wrote, by their keys."""
        both = {"drift": self.drift, "diffusion": self.diffusion}
        return {key: named for key, named in both.items() if named not in BUILT_IN + DIFFUSIONS}

    @property
    def files(self) -> list[Path]:
        named = [own for own in self.own_functions.values() if isinstance(own, str)]
        return list(dict.fromkeys(Path(own.rpartition(":")[0]) for own in named))

    def located(self, folder: Path) -> Self:
        named = {key: own for key, own in self.own_functions.items() if isinstance(own, str)}
        return self.model_copy(update={key: str(folder / own) for key, own in named.items()})
