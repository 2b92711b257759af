"""What the study's `reverse` and `transform` did to one column."""

from typing import NamedTuple, Self

import yaml


class Recoding(NamedTuple):
    """As text, and in a saved file, it is written like "reverse: [1, 7], transform: log"."""

    reverse: tuple[float, ...] = ()  # the two ends of the scale
    transform: str = ""

    def __str__(self) -> str:
        keys = ["reverse: [{:g}, {:g}]".format(*self.reverse)] if self.reverse else []
        return ", ".join([*keys, f"transform: {self.transform}"] if self.transform else keys)

    @classmethod
    def load(cls, saved: str) -> Self:
        keys = yaml.safe_load(f"{{{saved}}}")
        return cls(tuple(map(float, keys.get("reverse", ()))), keys.get("transform", ""))
