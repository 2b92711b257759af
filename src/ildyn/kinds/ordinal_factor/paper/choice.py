"""One study's fits of several kinds, side by side."""

from dataclasses import dataclass
from functools import cached_property

import pandas as pd

from ildyn.data import prompts
from ildyn.errors import InputError
from ildyn.kinds.ordinal_factor.paper import stand_in
from ildyn.reporting import common_answers
from ildyn.reporting.study_results import Model, StudyResults
from ildyn.results.record import KEY_COLUMNS

ORDINAL, OU, CLASS_VAR, TRUE = "Ordinal", "OU", "Class VAR", "True"

#: The file that `ordinal_stand_in` writes.
STAND_IN = "simulated-ratings.csv"


def is_centred(model: Model) -> bool:
    return bool(model.result.details["specification"].get("centre"))


def flagged(name: str, status: str) -> str:
    """Return "OU (on a boundary)", or the name alone for a regular fit."""
    return f"{name} ({status})" if status else name


@dataclass
class Choice:
    study: StudyResults

    @cached_property
    def sources(self) -> dict[str, Model]:
        """Return the first ordinal and OU models, and the first centred class VAR if any."""
        ordinal, ou = self.study.models("ordinal_factor"), self.study.models("ou_factor")
        factors = [m.result.details["specification"]["factors"] for m in ordinal[:1] + ou[:1]]
        if len(factors) < 2 or factors[0] != factors[1]:
            raise InputError(
                f"{self.study.folder} needs an ordinal and an OU model with the same `factors`."
            )
        centred = [model for model in self.study.models("latent_class_var") if is_centred(model)]
        return {ORDINAL: ordinal[0], OU: ou[0]} | ({CLASS_VAR: centred[0]} if centred else {})

    @cached_property
    def gap(self) -> float:
        """Return the time from one prompt to the next, as the ordinal model counts them."""
        spacing = self.sources[ORDINAL].result.details["specification"]["spacing"]
        return prompts.timetable(self.study.panel, spacing).spacing

    @property
    def has_truth(self) -> bool:
        factors = self.sources[ORDINAL].result.details["specification"]["factors"]
        known = self.study.about["source"] == STAND_IN and factors == stand_in.FACTORS
        return self.study.panel.simulated and known

    @cached_property
    def answers(self) -> pd.DataFrame:
        """Return one row for each source and quantity, on the common scale."""
        panel, fits = self.study.panel, {name: m.result for name, m in self.sources.items()}
        parts = {
            ORDINAL: common_answers.of_ordinal(fits[ORDINAL]),
            OU: common_answers.of_ou(fits[OU], panel, self.gap),
        }
        if CLASS_VAR in fits:
            parts[CLASS_VAR] = common_answers.of_class_var(fits[CLASS_VAR])
        if self.has_truth:
            parts[TRUE] = common_answers.of_stand_in()
        table = pd.concat(
            own.assign(source=name, status=fits[name].status if name in fits else "")
            for name, own in parts.items()
        )
        return table.assign(simulated=panel.simulated).reset_index(drop=True)

    def rows(self, *parameters: str) -> pd.DataFrame:
        """Return some of the answers, with each quantity's name in the user's words."""
        own = self.answers[self.answers.parameter.isin(parameters)]
        return own.assign(of=[self._name(*key) for key in own[KEY_COLUMNS].to_numpy()])

    def _name(self, parameter: str, row: str, column: str) -> str:
        label = self.study.panel.label
        if parameter == "correlation":
            return f"{label(row)} with {label(column)}"
        return label(row) if parameter == "item_effect" else f"{label(row)} ← {label(column)}"
