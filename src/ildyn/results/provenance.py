"""The record that each job of a build leaves: what it read, ran and wrote."""

import graphlib
import os
from collections.abc import Iterable, Iterator
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

from ildyn.data.sources import sha256
from ildyn.errors import InputError
from ildyn.results.files import read_json, write_json

#: Where a build keeps its records, under the folder in which it ran.
RECORDS = Path("data/derived/records")


@dataclass(frozen=True)
class Job:
    """Paths are relative to the build's folder."""

    name: str  # its log's path under logs/, without the ending
    rule: str
    step: str  # MODULE.FUNCTION of ildyn.steps
    arguments: dict[str, str]
    inputs: dict[str, str]  # each file's SHA-256
    outputs: list[str]  # the files and folders that the rule declares
    files: dict[str, dict[str, Any]]  # every file written, with its `fingerprint`
    modules: list[str]  # those of ildyn that it loaded, each after those that it imports
    ended: str  # the time, in UTC
    cost: dict[str, float]  # seconds, processor_seconds and megabytes
    build: dict[str, Any]  # scale, seed, commit and versions

    def save(self) -> None:
        write_json(record_path(self.name), asdict(self))


def record_path(name: str) -> Path:
    return RECORDS / f"{name}.json"


def relative(path: str | Path) -> str:
    return Path(os.path.relpath(path)).as_posix()


def files_in(paths: Iterable[str | Path]) -> Iterator[Path]:
    """Yield the files among the paths, and those inside the folders among them."""
    for path in map(Path, paths):
        inside = sorted(path.rglob("*")) if path.is_dir() else [path]
        yield from (f for f in inside if f.is_file() and f.name != ".snakemake_timestamp")


def fingerprint(path: Path) -> dict[str, Any]:
    found = {"sha256": sha256(path), "bytes": path.stat().st_size}
    return found | ({"lines": path.read_bytes().count(b"\n")} if is_raw(path) else {})


def is_raw(path: Path) -> bool:
    return relative(path).startswith("data/raw/")


class Trail:
    """The jobs that have run in a folder, in an order in which they could have run."""

    def __init__(self, folder: Path = Path()) -> None:
        self.folder = folder
        self.unreadable: list[Path] = []
        jobs = []
        for path in (folder / RECORDS).rglob("[!.]*.json"):
            try:
                jobs.append(Job(**read_json(path)))
            except (InputError, TypeError):
                self.unreadable.append(path)
            except FileNotFoundError:  # its job has just begun again
                continue
        jobs.sort(key=lambda job: job.ended)
        #: The job that wrote each file. Where two have, the later one counts.
        self.makers = {file: job for job in jobs for file in job.files}
        named = {job.name: job for job in self.makers.values()}
        graph = {name: [job.name for job in self.parents(named[name])] for name in sorted(named)}
        self.jobs = [named[name] for name in graphlib.TopologicalSorter(graph).static_order()]

    def parents(self, job: Job) -> list[Job]:
        found = (self.makers[file] for file in job.inputs if file in self.makers)
        return list({parent.name: parent for parent in found if parent is not job}.values())

    def behind(self, *last: Job) -> list[Job]:
        """Return these jobs and all that led to them."""
        names = {job.name for job in last}
        for job in reversed(self.jobs):
            if job.name in names:
                names.update(parent.name for parent in self.parents(job))
        return [job for job in self.jobs if job.name in names]

    def after(self, *first: Job) -> list[Job]:
        """Return these jobs and all that used their results."""
        names = {job.name for job in first}
        for job in self.jobs:
            if any(parent.name in names for parent in self.parents(job)):
                names.add(job.name)
        return [job for job in self.jobs if job.name in names]
