"""A model of `kind: ou_factor`, as a study file gives it."""

from typing import Literal

from pydantic import Field, field_validator

from ildyn import limits
from ildyn.study.model import FactorModel, each_item_once


class Specification(FactorModel):
    kind: Literal["ou_factor"] = "ou_factor"
    means: Literal["free", "zero"] = "free"
    intercepts: Literal["diagonal", "factor", "full", "none"] = "diagonal"
    diffusion: Literal["diagonal", "full"] = "diagonal"
    method: Literal["hybrid", "block", "joint", "bayes"] = "hybrid"
    starts: int = Field(default=4, ge=1, le=limits.STARTS)
    draws: int = Field(default=1000, ge=10, le=limits.DRAWS)

    _simple = field_validator("factors")(each_item_once)
