"""The report's first page."""

from importlib.metadata import version
from pathlib import Path
from typing import Any

from ildyn.errors import count
from ildyn.kinds import KINDS
from ildyn.reporting import html, words
from ildyn.reporting.findings import findings
from ildyn.reporting.study_results import StudyResults
from ildyn.results.files import write_text


def index(
    derived: Path,
    studies: dict[str, list[str]],
    chapters: dict[str, dict[str, str]],
    absent: list[dict[str, str]],
    scale: str,
    out: Path,
) -> None:
    """`studies` gives each study's pages, and `chapters` the other pages' links by title."""
    page = html.render(
        "index.html",
        title="Report",
        version=version("ildyn"),
        scale=scale,
        studies=[_card(StudyResults(derived / slug), pages) for slug, pages in studies.items()],
        chapters=chapters,
        absent=absent,
    )
    write_text(out, page)


def _card(study: StudyResults, pages: list[str]) -> dict[str, Any]:
    titles, warnings = {"data": "The data", **KINDS}, study.warnings()
    return {
        "title": study.about["title"],
        "simulated": study.panel.simulated,
        "description": study.about["description"],
        "size": words.size_of(study.panel),
        "findings": [(study.verdict(m), findings(m.result)) for m in study.preferred()],
        "sensitivity": study.sensitivity(),
        "warnings": count(len(warnings), "warning") if warnings else "",
        "pages": {
            titles[page]: f"notebooks/studies/{study.folder.name}/{page}.html" for page in pages
        },
    }
