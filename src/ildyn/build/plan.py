"""What a build consists of: its studies, their models and pages. The Snakefile asks this."""

import importlib.util
import re
from collections.abc import Iterable
from pathlib import Path
from typing import Any, Self

from pydantic import Field, create_model, model_validator

from ildyn.data import sources
from ildyn.errors import InputError, quote, suggest
from ildyn.kinds.registry import KINDS
from ildyn.replication.lesson_example import checked
from ildyn.studies import Study, load_study, slugs
from ildyn.study.validation import Section, Texts, validate

#: The keys of a scale are those that the kinds declare.
_SCALES = tuple(kind.scale for kind in KINDS.values() if kind.scale is not Section)
Scale: Any = create_model("Scale", __base__=_SCALES)


class Lesson(Section):
    theta: list[list[float]]
    sigma: list[float]
    times: list[float]

    @model_validator(mode="after")
    def _is_a_process(self) -> Self:
        checked(self.theta, self.sigma, self.times)
        return self


class Configuration(Section):
    """config/config.yaml, with whatever `--config` overrides."""

    scale: str
    scales: dict[str, Scale]
    seed: int = Field(ge=0)
    studies: Texts
    reports: str
    download: bool
    project: bool
    with_answers: bool
    stored: bool = True
    lesson: Lesson


class Plan:
    def __init__(self, config: dict[str, Any]) -> None:
        self.config = validate(
            Configuration, config, lambda keys: f"config.yaml, {'.'.join(map(str, keys))}"
        )
        scale, scales = self.config.scale, self.config.scales
        if scale not in scales:
            raise InputError(f"There is no scale {quote(scale)}. {suggest(scale, scales)}")
        self.scale = scales[scale]
        paths = [
            path
            for entry in map(Path, self.config.studies)
            for path in (sorted(entry.glob("*.yaml")) if entry.is_dir() else [entry])
        ]
        if len({path.stem for path in paths}) < len(paths):
            raise InputError("Two study files have the same name. Rename one.")
        self.studies: dict[str, Study] = {}
        self.absent: list[dict[str, str | None]] = []
        for path, slug in zip(paths, slugs(path.stem for path in paths).values(), strict=True):
            self._add(slug, load_study(path))

    def models(self, study: str, kind: str | None = None) -> dict[str, Any]:
        """Return a study's specifications, by the names of their folders."""
        models = self.studies[study].models
        return {
            slug: models[name]
            for name, slug in slugs(models).items()
            if kind in (None, models[name].kind)
        }

    def kinds(self, study: str) -> list[str]:
        return list(dict.fromkeys(model.kind for model in self.studies[study].models.values()))

    def _add(self, slug: str, study: Study) -> None:
        source = study.settings.data
        if source.url and study.data is None and self.config.download:
            sources.download(source, study.path.parent)
        data = study.data
        if (source.url and data is None) or (source.optional and data and not data.exists()):
            self.absent.append(
                {"title": study.title, "credit": study.settings.credit, "url": source.url}
            )
        else:
            self.studies[slug] = study


def require_book_extra() -> None:
    if importlib.util.find_spec("sympy") is None:
        raise InputError(
            'The derivations need SymPy. Run `pip install ".[book]"` in the clone, or add '
            "`--config project=false` to build the studies alone."
        )


def as_inputs(paths: Iterable[Path]) -> list[str]:
    """Return the paths that Snakemake can take as inputs: it reads braces as wildcards."""
    return [str(path) for path in paths if not re.search(r"[{}]", str(path))]


def hashes(paths: Iterable[Path]) -> list[str]:
    """Return the files' hashes, to watch as a parameter.

    Snakemake takes an input with an old date to be unchanged, and a moved file keeps its date.
    """
    return [sources.sha256(path) for path in paths if path.is_file()]
