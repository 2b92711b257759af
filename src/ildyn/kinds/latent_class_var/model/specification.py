"""A model of `kind: latent_class_var`, as a study file gives it."""

import itertools
import math
from typing import Annotated, Literal, Self

from pydantic import BeforeValidator, Field, ValidationInfo, field_validator, model_validator

from ildyn import limits
from ildyn.errors import quote
from ildyn.study.model import ModelSpecification, once_each
from ildyn.study.validation import Counts, Keys, Texts, as_list

Shared = Literal["means", "effects", "dynamics", "innovations", "lags"]
Crossing = Literal["skip", "predict", "impute"]


class Specification(ModelSpecification):
    kind: Literal["latent_class_var"] = "latent_class_var"
    items: Texts = Field(min_length=1, max_length=limits.ITEMS)
    covariates: Texts = Field(default_factory=list)
    categorical: Texts = Field(default_factory=list)
    time_of_day: bool = False
    centre: bool = False
    classes: Counts = Field(default=[2], min_length=1)
    lags: Counts = Field(default=[1], min_length=1)
    class_lags: Counts | None = Field(default=None, min_length=1, max_length=limits.CLASSES)
    equal: Annotated[list[Shared], BeforeValidator(as_list)] = Field(default_factory=list)
    nights: Crossing = "skip"
    missed: Crossing = "skip"
    spacing: float | None = Field(default=None, gt=0, allow_inf_nan=False)
    sample: Literal["common", "own"] = "common"
    criterion: Literal["hq", "bic", "icl"] = "hq"
    errors: Literal["auto", "clustered", "model"] = "auto"
    starts: int = Field(default=16, ge=1, le=limits.STARTS)
    start_from: str | None = None
    resamples: int = Field(default=30, ge=0, le=limits.STARTS)
    describe: Texts = Field(default_factory=list)
    seed: int = Field(default=0, ge=0)

    @field_validator("items", "covariates", "categorical", "describe")
    @classmethod
    def _distinct(cls, names: list[str]) -> list[str]:
        once_each(names)
        return names

    @field_validator("classes", "lags", "class_lags")
    @classmethod
    def _in_range(cls, numbers: list[int] | None, info: ValidationInfo) -> list[int] | None:
        most = limits.CLASSES if info.field_name == "classes" else limits.LAGS
        if numbers and not 1 <= min(numbers) <= max(numbers) <= most:
            raise ValueError(f"each number must be from 1 to {most}.")
        return numbers and sorted(numbers if info.field_name == "class_lags" else set(numbers))

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if both := [name for name in self.regressors if name in self.items]:
            raise ValueError(f"{quote(both[0])} is both an item and a covariate. Remove one.")
        if self.class_lags and (self.classes, self.lags) != ([2], [1]):
            raise ValueError("`class_lags` fixes one model. Remove `classes` and `lags`, or it.")
        if self.class_lags and self._one_lag and len(set(self.class_lags)) > 1:
            raise ValueError("`equal` asks for one lag, but `class_lags` has several. Change one.")
        if self.time_of_day and "means" in self.equal and "effects" not in self.equal:
            raise ValueError(
                "with `time_of_day`, `equal: [means]` would tie the first beep's mean alone. Add "
                "`effects`."
            )
        alike = {"means", "dynamics", "innovations"} | ({"effects"} if self._has_effects else set())
        if alike <= set(self.equal) and max(self.class_counts) > 1:
            raise ValueError("`equal` leaves the classes nothing to differ in. Remove an entry.")
        size = sum(math.comb(len(self.lags) + k - 1, k) for k in self.classes)
        if size > limits.COMBINATIONS and not self._one_lag:
            raise ValueError(
                f"`classes` and `lags` make {size:,} combinations, past the limit of "
                f"{limits.COMBINATIONS:,}. List fewer, or add `equal: [lags]`."
            )
        return self

    @property
    def _one_lag(self) -> bool:
        return bool({"lags", "dynamics"} & set(self.equal))

    @property
    def _has_effects(self) -> bool:
        return bool(self.regressors or self.time_of_day)

    @property
    def regressors(self) -> list[str]:
        """Return the covariates. A column under `categorical` is one, unless it only describes."""
        extra = [name for name in self.categorical if name not in self.describe]
        return list(dict.fromkeys([*self.covariates, *extra]))

    def without_descriptions(self) -> Self:
        """Return the model without the columns that only start or describe the search."""
        categorical = [name for name in self.categorical if name in self.regressors]
        changes = {"describe": [], "start_from": None, "categorical": categorical}
        return self.model_copy(update=changes)

    @property
    def places(self) -> dict[str, Keys]:
        return self._places_of("items")

    @property
    def covariate_places(self) -> dict[str, Keys]:
        return self._places_of("covariates", "categorical", "describe", "start_from")

    @property
    def categories(self) -> list[str]:
        only_described = [name for name in self.describe if name not in self.covariates]
        return [*self.categorical, *only_described, *filter(None, [self.start_from])]

    @property
    def class_counts(self) -> list[int]:
        return [len(self.class_lags)] if self.class_lags else self.classes

    @property
    def orders(self) -> list[int]:
        """Return every lag order that some class may have."""
        return sorted(set(self.class_lags or self.lags))

    def combinations(self, classes: int) -> list[tuple[int, ...]]:
        """Return the lag orders to try with this many classes."""
        if self.class_lags:
            return [tuple(self.class_lags)]
        if self._one_lag:
            return [(lag,) * classes for lag in self.lags]
        return list(itertools.combinations_with_replacement(self.lags, classes))
