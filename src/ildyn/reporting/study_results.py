"""A study's results as the workflow left them, for notebooks and the index to read."""

from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import pandas as pd

from ildyn.data.panel import Panel
from ildyn.kinds.ou_factor.report import findings as ou_words
from ildyn.reporting import words
from ildyn.reporting.findings import findings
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

    def cautions(self) -> list[str]:
        """Return what the examination of an OU fit says against its intervals."""
        is_ou = self.result.kind == "ou_factor"
        return ou_words.too_narrow(self.result, self.table("intervals")) if is_ou else []

    def findings(self) -> list[str]:
        return findings(self.result) + self.cautions()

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

    def rankings(self, kind: str) -> dict[str, pd.DataFrame]:
        """Return, by file name, a table for each set of answers that this kind's models explain."""
        groups = [own for _, own in self.comparison.groupby("group") if (own.kind == kind).any()]
        return {"comparison" + f"-{i}" * (i > 1): own for i, own in enumerate(groups, start=1)}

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

    def _rivals(self, model: Model) -> tuple[pd.DataFrame, pd.DataFrame]:
        """Return the ranking that holds this model, with and without the baseline."""
        table = self.comparison
        rivals = table[table.group == table.group[table.model == model.name].iloc[0]]
        return rivals, rivals[rivals.model.isin([m.name for m in self.models()])]

    def selection(self, model: Model) -> list[str]:
        """Return a sentence for the methods, if other models were fitted to the same answers."""
        own = self._rivals(model)[1].set_index("model").bic.dropna()
        if len(own) < 2 or model.name not in own:
            return []
        behind = own[model.name] - own.min()
        place = f"was {behind:,.1f} above the lowest" if behind else "was the lowest"
        return [f"We fitted {len(own)} models to these answers, and this one's BIC {place}."]

    def verdict(self, model: Model) -> str:
        """Return the sentence that introduces a preferred model's findings."""
        rivals, own = self._rivals(model)
        start = f"Model “{model.name}”{words.flags(model.result)}"
        if len(rivals) == 1 or own.model[own.bic.idxmin()] != model.name:
            return f"{start}:"
        best = {name: rivals.model[rivals[key].idxmin()] for key, name in CRITERION_NAMES.items()}
        if set(best.values()) == {model.name}:
            among = f"{len(rivals)}" + ", the baseline included," * (len(own) < len(rivals))
            return f"{start} is the best of {among} by AIC and by both BICs."
        votes = "; ".join(f"{name}, “{winner}”" for name, winner in best.items())
        return f"{start} has the lowest BIC of your models. The best of all: {votes}."

    def warnings(self, kind: str | None = None) -> list[tuple[str, str]]:
        """Return the data's warnings and then each model's, with what each is about."""
        return [("Data", warning) for warning in self.about["warnings"]] + [
            (f"Model “{model.name}”", warning)
            for model in self.models(kind)
            for warning in model.result.warnings
        ]
