"""A study's results as the workflow left them, for notebooks and the index to read."""

from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import pandas as pd

from ildyn.data.panel import Panel
from ildyn.reporting import ou_words, words
from ildyn.reporting.tables import CRITERION_NAMES
from ildyn.results.files import read_csv, read_json
from ildyn.results.record import KEY_COLUMNS, Result
from ildyn.results.store import load_panel, load_result


@dataclass
class Model:
    name: str
    slug: str
    folder: Path

    @cached_property
    def result(self) -> Result:
        return load_result(self.folder)

    @property
    def asks(self) -> bool:
        """Return whether this OU model has covariates, a search or a plan."""
        has_terms = self.result.estimates.parameter.isin(["effect", "drift_effect"]).any()
        return bool(has_terms or self.result.tables.keys() & {"structures", "plan"})

    def table(self, name: str) -> pd.DataFrame:
        return read_csv(
            self.folder / f"{name}.csv",
            [*KEY_COLUMNS, "earlier", "later", "method", "person", "item", "factor"],
        )


@dataclass
class StudyResults:
    folder: Path

    @cached_property
    def about(self) -> dict[str, Any]:
        """Return the study's title, description and credit, and the account of its rows."""
        return read_json(self.folder / "study.json")

    @cached_property
    def panel(self) -> Panel:
        return load_panel(self.folder / "panel.npz")

    @cached_property
    def comparison(self) -> pd.DataFrame:
        return read_csv(self.folder / "comparison.csv", ["model", "status"])

    def models(self, kind: str | None = None) -> list[Model]:
        return [
            Model(entry["name"], entry["slug"], self.folder / entry["slug"])
            for entry in self.about["models"]
            if kind in (None, entry["kind"])
        ]

    def ranking(self, kind: str) -> pd.DataFrame:
        """Return the comparison of this kind's models, and of any baseline beside them."""
        table = self.comparison
        return table[table.group.isin(table.group[table.kind == kind])]

    def preferred(self, kind: str | None = None) -> list[Model]:
        """Return the lowest BIC's model for each set of answers, and those that ask a question."""
        models = {model.name: model for model in self.models(kind)}
        own = self.comparison[self.comparison.model.isin(list(models))]
        best = list(own.model[own.bic.fillna(0).groupby(own.group).idxmin()])
        return [model for name, model in models.items() if name in best or model.asks]

    def sensitivity(self) -> list[str]:
        return ou_words.sensitivity(
            {model.name: model.result for model in self.models("ou_factor")}
        )

    def verdict(self, model: Model) -> str:
        """Return the sentence that introduces a preferred model's findings."""
        table = self.comparison
        rivals = table[table.group == table.group[table.model == model.name].iloc[0]]
        start = f"Model “{model.name}”{words.flags(model.result)}"
        own = rivals[rivals.model.isin([m.name for m in self.models()])]
        if len(rivals) == 1 or own.model[own.bic.idxmin()] != model.name:
            return f"{start}:"
        best = {name: rivals.model[rivals[key].idxmin()] for key, name in CRITERION_NAMES.items()}
        if set(best.values()) == {model.name}:
            return f"{start} is the best of {len(rivals)} by AIC and by both BICs."
        votes = "; ".join(f"{name}, “{winner}”" for name, winner in best.items())
        return f"{start} has the lowest BIC of your models. The best of all: {votes}."

    def warnings(self, kind: str | None = None) -> list[tuple[str, str]]:
        """Return the data's warnings and then each model's, with what each is about."""
        return [("Data", warning) for warning in self.about["warnings"]] + [
            (f"Model “{model.name}”", warning)
            for model in self.models(kind)
            for warning in model.result.warnings
        ]
