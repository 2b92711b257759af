"""A model of `kind: ordinal_factor`, as a study file gives it."""

from typing import Literal

from pydantic import Field

from ildyn import limits
from ildyn.study.model import Sampled


class Specification(Sampled):
    kind: Literal["ordinal_factor"] = "ordinal_factor"
    lags: int = Field(default=1, ge=1, le=limits.LAGS)
    thresholds: Literal["fixed", "sampled"] = "fixed"
    intercepts: Literal["full", "diagonal", "none"] = "full"
    nights: Literal["restart", "predict", "elapse"] = "restart"
    spacing: float | None = Field(default=None, gt=0, allow_inf_nan=False)
    update: Literal["block", "single"] = "block"
