"""The audit trail: a note under each figure and table, a page for each rule, and an overview."""

import os
import posixpath
import re
import shlex
from collections import Counter
from pathlib import Path
from typing import Any
from urllib.parse import quote

import pandas as pd

from ildyn.book import dag
from ildyn.book.binding import AUDIT, Leaf
from ildyn.book.source import Source
from ildyn.reporting import html
from ildyn.reporting.theme import save
from ildyn.results.provenance import Job, Trail, relative

OVERVIEW = "audit/index"

#: A note under a figure lists this many inputs; the rule's page has them all.
MOST_INPUTS = 12


class Audit:
    """The trail behind the book in `reports`. `build` has the present scale and seed."""

    def __init__(
        self, trail: Trail, last: list[Job], reports: Path, source: Source, build: dict[str, Any]
    ) -> None:
        self._trail, self._reports, self._source, self._build = trail, reports, source, build
        self._jobs = trail.behind(*last)

    def notes(self, page: str, body: str, job: Job, seeds: dict[str, int]) -> dict[str, str]:
        """Return the note for each mark in a page's body. `seeds` are those of its models."""
        behind, steps = self._trail.behind(job), self._steps(job)
        nearest_first = [*steps, *behind]
        shared = self._macro(
            "shared",
            page,
            job,
            inputs=self._inputs(job)[:MOST_INPUTS],
            rules=steps,
            counts=Counter(earlier.rule for earlier in behind),
            code=self._source.of_notebook(job),
            simulations=self._source.of_modules(_simulators(nearest_first)),
            fitters=self._source.of_modules(_fitters(nearest_first)),
            build=self._build,
            seeds=seeds,
            commits=list(dict.fromkeys(earlier.build["commit"] for earlier in reversed(behind))),
        )
        home = self._reports / posixpath.dirname(page)
        notes: dict[str, str] = {}
        for link in AUDIT.findall(body):
            path = relative(home / link)
            notes[link] = self._macro("note", page, path, job.files[path], shared)
        return notes

    def leaves(self) -> dict[str, Leaf]:
        """Return the overview and each rule's page."""
        by_rule: dict[str, list[Job]] = {}
        for job in self._jobs:
            by_rule.setdefault(job.rule, []).append(job)
        rules = self._source.rules()
        leaves = {OVERVIEW: self._overview(by_rule, rules)}
        for rule, jobs in by_rule.items():
            page = f"audit/rules/{rule}"
            runs = [(job, self._inputs(job), _command(job)) for job in jobs]
            steps = self._source.of_modules(sorted({_step_module(job) for job in jobs}))
            modules = self._source.of_modules(sorted({m for job in jobs for m in job.modules}))
            body = self._macro("rule_page", page, rule, rules.get(rule), runs, steps, modules)
            leaves[page] = Leaf(f"Rule {rule}", body, listed=False)
        return leaves

    def write_files(self, site: Path) -> None:
        """Write what the pages link to: the drawing of the rules, and the source."""
        places = {name: place for place, name in enumerate(self._source.rules())}
        nodes = {}
        for job in sorted(self._jobs, key=lambda job: places.get(job.rule, 0)):
            # The ledger's chapter comes after others, and a rule cannot stand below itself.
            again = sum(earlier.rule == job.rule for earlier in self._trail.behind(job)) > 1
            nodes[job.name] = job.rule + (", again" if again else "")
        pairs = ((parent, job) for job in self._jobs for parent in self._trail.parents(job))
        edges = {(nodes[parent.name], nodes[job.name]) for parent, job in pairs}
        save(dag.drawing(Counter(nodes.values()), edges), site / "audit/dag")
        self._source.write_listings(site)

    def _macro(self, name: str, page: str, *arguments: Any, **keywords: Any) -> str:
        """Return a macro of audit.html, with its links written from `page`."""
        return html.macro("audit.html", name, _Links(page, self._reports), *arguments, **keywords)

    def _overview(self, by_rule: dict[str, list[Job]], rules: dict[str, Any]) -> Leaf:
        order = sorted(by_rule, key=lambda rule: list(rules).index(rule) if rule in rules else 0)
        costs = pd.DataFrame([job.cost for job in self._jobs], [job.rule for job in self._jobs])
        given = {
            path: sha256
            for job in self._jobs
            for path, sha256, maker in self._inputs(job)
            if maker is None and not path.endswith(".ipynb")
        }
        versions: dict[str, dict[str, None]] = {}
        for job in self._jobs:
            for package, number in job.build["versions"].items():
                versions.setdefault(package, {})[number] = None
        rows = [(rule, len(by_rule[rule]), costs.loc[[rule]], rules.get(rule)) for rule in order]
        commits = Counter(job.build["commit"] for job in self._jobs)
        body = self._macro("overview", OVERVIEW, rows, given, versions, self._build, commits)
        return Leaf("The audit trail", body)

    def _steps(self, last: Job) -> list[Job]:
        """Return one job of each rule behind this one: the first found along its first inputs."""
        firsts: dict[str, Job] = {}
        seen: set[str] = set()

        def visit(job: Job) -> None:
            seen.add(job.name)
            for parent in self._trail.parents(job):
                if parent.name not in seen:
                    visit(parent)
            firsts.setdefault(job.rule, job)

        visit(last)
        return list(firsts.values())

    def _inputs(self, job: Job) -> list[tuple[str, str, Job | None]]:
        return [(path, sha256, self._trail.makers.get(path)) for path, sha256 in job.inputs.items()]


class _Links:
    """Addresses as one page of the book must write them."""

    def __init__(self, page: str, reports: Path) -> None:
        self._home, self._reports = reports / posixpath.dirname(page), reports

    def file(self, path: str | Path) -> str:
        return quote(Path(os.path.relpath(path, self._home)).as_posix())

    def page(self, name: str) -> str:
        return self.file(self._reports / f"{name}.html")

    def job(self, job: Job) -> str:
        return f"{self.page(f'audit/rules/{job.rule}')}#{job.name}"


def _simulators(jobs: list[Job]) -> list[str]:
    """Return the papers' modules in the jobs' order, each job's experiment before its helpers."""
    return [
        module
        for job in jobs
        if job.rule.startswith("simulate")
        for module in reversed(job.modules)
        if ".paper." in module and not module.endswith(".contents")
    ]


def _fitters(jobs: list[Job]) -> list[str]:
    """Return the modules that fit a model, or are its likelihood or its sampler."""
    fitter = re.compile(r"ildyn\.kinds\.\w+\.(estimation\.(fit|chain)|likelihood\.linear_time)")
    fitting = [job for job in jobs if not job.rule.startswith(("compile", "simulate_stand_in"))]
    return [module for job in fitting for module in job.modules if fitter.fullmatch(module)]


def _step_module(job: Job) -> str:
    return "ildyn.steps." + job.step.partition(".")[0]


def _command(job: Job) -> str:
    arguments = [f"{name}={value}" for name, value in job.arguments.items()]
    return shlex.join(["python", "-m", "ildyn.steps", job.step, *arguments])
