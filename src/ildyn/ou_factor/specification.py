"""A model of `kind: ou_factor`, as a study file gives it."""

from typing import Literal

from pydantic import Field, field_validator

from ildyn import limits
from ildyn.errors import quote
from ildyn.study.model import FactorModel


class Specification(FactorModel):
    kind: Literal["ou_factor"] = "ou_factor"
    means: Literal["free", "zero"] = "free"
    intercepts: Literal["diagonal", "factor", "full", "none"] = "diagonal"
    diffusion: Literal["diagonal", "full"] = "diagonal"
    method: Literal["hybrid", "block", "joint", "bayes"] = "hybrid"
    starts: int = Field(default=4, ge=1, le=limits.STARTS)
    draws: int = Field(default=1000, ge=10, le=limits.DRAWS)

    @field_validator("factors")
    @classmethod
    def _each_item_once(cls, factors: dict[str, list[str]]) -> dict[str, list[str]]:
        home: dict[str, str] = {}
        for factor, items in factors.items():
            for item in items:
                if home.setdefault(item, factor) != factor:
                    raise ValueError(
                        f"the item {quote(item)} is under both {quote(home[item])} and "
                        f"{quote(factor)}. Each item measures one factor; remove it from the other."
                    )
        return factors
