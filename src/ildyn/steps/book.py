"""Bind the executed notebooks into the book."""

import shutil
from collections.abc import Callable
from importlib.metadata import version
from pathlib import Path
from typing import Any, TypedDict

import nbformat

from ildyn.book.audit import OVERVIEW, Audit
from ildyn.book.binding import Leaf, bound
from ildyn.book.notebook_page import notebook_html
from ildyn.book.source import Rule, Source, declared
from ildyn.build.dependencies import notebook_imports, snakefile
from ildyn.build.leftovers import remove_leftovers
from ildyn.errors import InputError, count
from ildyn.kinds.registry import KINDS, PAPERS
from ildyn.reporting import html, words
from ildyn.reporting.study_results import StudyResults
from ildyn.results.files import atomic, read_json
from ildyn.results.provenance import Job, Trail, relative

APPLICATIONS, LEDGER = "Applications", "The ledger"
PAGE_TITLES = {"data": "The data"} | {name: kind.title for name, kind in KINDS.items()}

#: The first page where one chapter was asked for before any whole build.
PARTIAL = "partial"


class Contents(TypedDict):
    parts: dict[str, dict[str, str]]  # each part's pages under notebooks/, with their labels
    studies: dict[str, list[str]]  # each study's pages
    absent: list[dict[str, str]]  # the studies whose data are not here
    build: dict[str, Any]  # the scale and the seed


def bind(contents: Contents, derived: Path, reports: Path) -> None:
    """Write the whole book. Its first page comes last, so that it stands for a finished one."""
    studies = [StudyResults(derived / slug) for slug in contents["studies"]]
    first_page = html.render(
        "index.html",
        project=bool(contents["parts"]),
        version=version("ildyn"),
        scale=contents["build"]["scale"],
        studies=[_summary(study, contents["studies"][study.folder.name]) for study in studies],
        absent=contents["absent"],
    )
    leaves, audit = _leaves(contents, derived, reports, "index", first_page)
    for slug, pages in contents["studies"].items():
        remove_leftovers(slug, pages, derived, reports)
    with bound(leaves, "index") as site:
        audit.write_files(site)
        for stale in ("audit/rules", "audit/code"):
            shutil.rmtree(reports / stale, ignore_errors=True)
        _publish(site, reports, lambda name: name != "index.html")
        with atomic(reports / "index.html") as partial:
            shutil.copyfile(site / "index.html", partial)
    (reports / f"{PARTIAL}.html").unlink(missing_ok=True)


def renew(contents: Contents, derived: Path, reports: Path, page: str) -> None:
    """Write one chapter's page, among whichever others have been built."""

    def built(name: str) -> bool:
        return (reports / f"notebooks/{name}.ipynb").is_file()

    contents["parts"] = {
        part: {name: label for name, label in pages.items() if built(name)}
        for part, pages in contents["parts"].items()
    }
    contents["studies"] = {
        slug: kept
        for slug, pages in contents["studies"].items()
        if (kept := [page for page in pages if built(f"studies/{slug}/{page}")])
    }
    root = "index" if (reports / "index.html").exists() else PARTIAL
    first_page = "<h1>The chapters built so far</h1><!--contents-->"
    leaves, audit = _leaves(contents, derived, reports, root, first_page)
    with bound(leaves, root) as site:
        audit.write_files(site)
        # A whole book keeps its other pages, with their contents and search.
        renewed = ("",) if root == PARTIAL else (f"notebooks/{page}.html", "audit/")
        _publish(site, reports, lambda name: name.startswith(renewed))


def _publish(site: Path, reports: Path, wanted: Callable[[str], bool]) -> None:
    for file in site.rglob("[!.]*"):
        if file.is_file() and wanted(name := file.relative_to(site).as_posix()):
            (reports / name).parent.mkdir(parents=True, exist_ok=True)
            shutil.copyfile(file, reports / name)


def _leaves(
    contents: Contents, derived: Path, reports: Path, root: str, first_page: str
) -> tuple[dict[str, Leaf], Audit]:
    """Return every page of the book, and the audit that they link to."""
    parts = {
        part: {f"notebooks/{name}": label for name, label in pages.items()}
        for part, pages in contents["parts"].items()
    }
    leaves = {name: Leaf(label, "") for pages in parts.values() for name, label in pages.items()}
    seeds: dict[str, dict[str, int]] = {}
    for slug, pages in contents["studies"].items():
        about = read_json(derived / slug / "study.json")
        titles = {f"notebooks/studies/{slug}/{page}": PAGE_TITLES[page] for page in pages}
        for (name, title), page in zip(titles.items(), pages, strict=True):
            leaves[name] = Leaf(f"{about['title']}: {title}", "")
            page_models = [model for model in about["models"] if model["kind"] == page]
            seeds[name] = {model["name"]: model["seed"] for model in page_models if "seed" in model}
        first, *rest = titles
        leaves[first].parts = {"": {name: titles[name] for name in rest}}
        parts.setdefault(APPLICATIONS, {})[first] = about["title"]

    trail, source = Trail(), Source(snakefile(), notebook_imports, _stages())
    jobs = {name: _maker(trail, reports / f"{name}.ipynb") for name in leaves}
    audit = Audit(trail, list(jobs.values()), reports, source, contents["build"])
    for name, leaf in leaves.items():
        notebook = reports / f"{name}.ipynb"
        leaf.body = notebook_html(nbformat.read(notebook, as_version=4), notebook.name)
        leaf.trails = audit.notes(name, leaf.body, jobs[name], seeds.get(name, {}))
    leaves |= audit.leaves()
    parts.setdefault(LEDGER, {})[OVERVIEW] = leaves[OVERVIEW].label
    return {root: Leaf("Contents", first_page, parts), **leaves}, audit


def _stages() -> dict[str, dict[str, Rule]]:
    """Return the rules that the kinds declare, under the rule file that makes each."""
    of_models = [(stage, stage.run or kind.fit) for kind in KINDS.values() for stage in kind.stages]
    of_papers = [(stage, stage.run) for paper in PAPERS.values() for stage in paper.stages]
    return {
        "models.smk": {stage.rule: declared(stage.summary, run) for stage, run in of_models},
        "simulations.smk": {stage.rule: declared(stage.summary, run) for stage, run in of_papers},
    }


def _maker(trail: Trail, notebook: Path) -> Job:
    if relative(notebook) not in trail.makers:
        raise InputError(
            f"There is no record of how {notebook} was made, so it has no audit trail. Build "
            "again with --forceall."
        )
    return trail.makers[relative(notebook)]


def _summary(study: StudyResults, pages: list[str]) -> dict[str, Any]:
    warnings, reports = study.warnings(), {name: KINDS[name].report for name in pages[1:]}
    findings, sensitivity = [], []
    for model in study.preferred():
        report = reports[model.result.kind]
        findings.append(
            (study.verdict(model), report.findings(model.result) + report.cautions(model))
        )
    for kind, report in reports.items():
        sensitivity += report.sensitivity({m.name: m.result for m in study.models(kind)})
    return {
        "title": study.about["title"],
        "simulated": study.panel.simulated,
        "description": study.about["description"],
        "size": words.size_of(study.panel),
        "findings": findings,
        "sensitivity": sensitivity,
        "warnings": count(len(warnings), "warning") if warnings else "",
        "pages": {
            f"notebooks/studies/{study.folder.name}/{page}": PAGE_TITLES[page] for page in pages
        },
    }
