"""A study file, loaded and checked, with its models' specifications."""

from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ildyn.data.covariates import Covariates
from ildyn.data.reading import Reading
from ildyn.data.sources import open_source
from ildyn.errors import InputError, listing, quote, suggest
from ildyn.kinds import lookup
from ildyn.study.document import Document, read_document
from ildyn.study.schema import StudyFile
from ildyn.study.validation import Keys, validate
from ildyn.text import tidy


@dataclass(frozen=True)
class Study:
    path: Path
    document: Document
    settings: StudyFile
    models: dict[str, Any]  # each model's specification, by name

    @property
    def title(self) -> str:
        return self.settings.title or self.path.stem

    @property
    def items(self) -> dict[str, Keys]:
        """Return every item that a model uses, with the place where it is first named."""
        places: dict[str, Keys] = {}
        for name, specification in self.models.items():
            for item, keys in specification.places.items():
                places.setdefault(item, ("models", name, *keys))
        return places

    @property
    def covariates(self) -> Covariates:
        places: dict[str, Keys] = {}
        for name, specification in self.models.items():
            for column, keys in specification.covariate_places.items():
                places.setdefault(column, ("models", name, *keys))
        return Covariates(places, {c for own in self.models.values() for c in own.categories})

    def model_name(self, name: str | None) -> str:
        """Return `name` if the study has that model. A study of one model needs no name."""
        if name is None and len(self.models) == 1:
            return next(iter(self.models))
        if name is None:
            raise InputError(
                f"{self.path} has the models {listing(self.models)}. Name one, as with --model."
            )
        if name not in self.models:
            raise InputError(
                f"{self.path} has no model {quote(name)}. {suggest(name, self.models)}"
            )
        return name


def load_study(path: str | Path) -> Study:
    return study_from(read_document(Path(path)), Path(path))


def study_from(document: Document, path: Path) -> Study:
    settings = validate(StudyFile, document.content, document.locate)
    models = {
        name: lookup.specify(model, lambda keys, at=("models", name): document.locate(at + keys))  # type: ignore[misc]
        for name, model in settings.models.items()
    }
    located = {name: model.located(path.parent) for name, model in models.items()}
    return Study(path, document, settings, located)


def read_data(study: Study, fetch: bool = False) -> Reading:
    """Read the study's data. `fetch` allows a download."""
    from ildyn.data.prepare import named_columns, prepare

    settings, covariates = study.settings, study.covariates
    wanted = {tidy(name) for name in [*named_columns(settings, study.items), *covariates.places]}
    table = open_source(settings.data, study.path.parent, wanted, fetch)
    return prepare(
        table, settings, study.items, study.document.locate, settings.data.decimal, covariates
    )


def check_models(study: Study, reading: Reading, names: Iterable[str]) -> None:
    """Raise an `InputError` for the first named model that these data cannot be fitted with."""
    for name in names:
        try:
            lookup.check(reading.panel, study.models[name])
        except InputError as error:
            where = study.document.locate(("models", name))
            raise InputError(f"{where}, with {reading.source}: {error}") from None
