"""A model of `kind: ou_factor`, as a study file gives it."""

from typing import Literal

import numpy as np
from pydantic import Field, field_validator

from ildyn import limits
from ildyn.arrays import Mask
from ildyn.errors import quote
from ildyn.study.validation import Keys, Section, Texts


class Specification(Section):
    kind: Literal["ou_factor"] = "ou_factor"
    factors: dict[str, Texts]
    means: Literal["free", "zero"] = "free"
    intercepts: Literal["diagonal", "factor", "full", "none"] = "diagonal"
    diffusion: Literal["diagonal", "full"] = "diagonal"
    method: Literal["hybrid", "block", "joint", "bayes"] = "hybrid"
    starts: int = Field(default=4, ge=1, le=limits.STARTS)
    draws: int = Field(default=1000, ge=10, le=limits.DRAWS)

    @field_validator("factors")
    @classmethod
    def _each_item_once(cls, factors: dict[str, list[str]]) -> dict[str, list[str]]:
        if not 1 <= len(factors) <= limits.FACTORS:
            raise ValueError(f"a model has 1 to {limits.FACTORS} factors, not {len(factors)}.")
        home: dict[str, str] = {}
        for factor, items in factors.items():
            if not items:
                raise ValueError(f"the factor {quote(factor)} has no items. List at least one.")
            for item in items:
                if home.get(item) == factor:
                    raise ValueError(f"{quote(factor)} lists {quote(item)} twice. Remove one.")
                if item in home:
                    raise ValueError(
                        f"the item {quote(item)} is under both {quote(home[item])} and "
                        f"{quote(factor)}. Each item measures one factor; remove it from the other."
                    )
                home[item] = factor
        if len(home) > limits.ITEMS:
            raise ValueError(f"a model has at most {limits.ITEMS} items, not {len(home)}.")
        return factors

    @property
    def items(self) -> list[str]:
        return [item for items in self.factors.values() for item in items]

    @property
    def places(self) -> dict[str, Keys]:
        """Return where the study file names each column that the model reads."""
        return {
            item: ("factors", factor, position)
            for factor, items in self.factors.items()
            for position, item in enumerate(items)
        }

    @property
    def pattern(self) -> Mask:
        """Return where Λ is free."""
        return np.array([[item in own for own in self.factors.values()] for item in self.items])

    @property
    def anchors(self) -> list[int]:
        """Return each factor's first listed item, whose loading is held positive."""
        return [self.items.index(items[0]) for items in self.factors.values()]
