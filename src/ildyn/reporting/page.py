"""What a notebook shows: text, figures and tables, each saved beside the page as it is shown."""

import os
import re
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING

import pandas as pd
from IPython.display import HTML, display

from ildyn.errors import Caution
from ildyn.reporting import html, reads
from ildyn.reporting.report import Report
from ildyn.reporting.theme import Chart, save
from ildyn.results.files import write_csv, write_text

if TYPE_CHECKING:
    from ildyn.reporting.population.tables import Shown
    from ildyn.reporting.study_results import SavedModel


class Page:
    """One page of the report under `reports`. `name` is like "liver/data"."""

    def __init__(self, reports: str, name: str) -> None:
        self._home = (Path(reports) / "notebooks" / name).parent
        self._figures = Path(reports) / "figures" / name
        self._tables = Path(reports) / "tables" / name
        self._read: list[str] = []
        self._drawn: dict[str, Path] = {}

    def link(self, path: Path) -> str:
        return Path(os.path.relpath(path, self._home)).as_posix()

    def show(self, macro: str, *arguments: object) -> None:
        self._display(html.fragment(macro, *arguments))

    def _display(self, markup: str) -> None:
        """Show it, with the files used since the last output, or else with that output's."""
        self._read = reads.take() or self._read
        display(HTML(markup), metadata={reads.KEY: self._read})

    def title(self, text: str, subtitle: str, simulated: bool = False) -> None:
        self.show("title", text, subtitle, simulated)

    def heading(self, text: str, level: int = 2) -> None:
        self.show("heading", text, level)

    def text(self, text: str | None) -> None:
        if text:
            self.show("paragraph", text)

    def bullets(self, sentences: Iterable[str]) -> None:
        self.show("bullets", list(sentences))

    def warnings(self, warnings: Iterable[tuple[str, Caution]]) -> None:
        """Show warnings, each with what it is about, or say that there are none."""
        if listed := list(warnings):
            self.show("warnings", listed)
        else:
            self.text("None.")

    def files(self, links: dict[str, Path]) -> None:
        self.show("files", {label: self.link(path) for label, path in links.items()})

    def manuscript(
        self,
        model: "SavedModel",
        report: Report,
        title: str,
        more: Sequence[str] = (),
        shown: bool = True,
        statistics: list["Shown"] | None = None,
    ) -> None:
        """Show a fit's write-up, save it beside the page's tables, and link to it.

        `more` are sentences for the methods that the fit itself cannot know. Only a model that is
        `shown` gets a whole manuscript.
        """
        from ildyn.reporting.documents.write import write_manuscript

        name, texts = model.slug, report.manuscript(model.result)
        methods = " ".join([texts["methods"], *more])
        saved = {f"{name}-methods.txt": methods, f"{name}-tables.tex": texts["latex"]}
        for file, text in saved.items():
            write_text(self._tables / file, text + "\n")
        files = list(saved)
        if shown:
            self.heading("For a manuscript", level=3)
            self.text(
                "The Word and LaTeX files below have this Method paragraph, a Results paragraph, "
                "the tables and figures in APA style, and the fitted equations."
            )
            self.text(methods)
            if "equations" in texts:
                self.show("verbatim", texts["equations"])
            stems = {
                plot: f"{name}-{plot.replace('_', '-')}" for plot in report.figures(model.result)
            }
            drawn = {plot: self._drawn[stem] for plot, stem in stems.items() if stem in self._drawn}
            stem = self._tables / f"{name}-manuscript"
            self.text(write_manuscript(model.result, report, title, stem, more, drawn, statistics))
            files[:0] = [f"{stem.name}.docx", f"{stem.name}.tex"]
            files += sorted(path.name for path in self._tables.glob(f"{stem.name}-figure-*.pdf"))
        self.files({file: self._tables / file for file in files})

    def ledger(self, name: str, entries: pd.DataFrame, rows: Sequence[object]) -> None:
        """Show the `rows` of these ledger entries, each linked to its place and to its rule."""
        write_csv(path := self._tables / f"{name}.csv", entries)
        self.show("ledger", rows, self.link(path))

    def figure(self, name: str, chart: Chart, caption: str, known_as: str = "") -> None:
        """Save the chart as PNG, PDF and CSV, and show it.

        A manuscript reuses it, and looks for it under `known_as` if its plot has another name.
        """
        save(chart, self._figures / name)
        self._drawn[known_as or name] = self._figures / name
        # `snakemake --report` reads reStructuredText, in which a backslash keeps text text.
        plain = re.sub(r"[^\w ]|_", r"\\\g<0>", " ".join(caption.split()))
        write_text(self._figures / f".{name}.rst", plain)
        self.show("figure", self.link(self._figures / name), caption, name)

    def table(
        self,
        name: str,
        shown: pd.DataFrame,
        numbers: pd.DataFrame,
        caption: str,
        folded: bool = False,
    ) -> None:
        """Show a table, and save its unrounded `numbers` as CSV."""
        path = self._tables / f"{name}.csv"
        write_csv(path, numbers)
        self._display(html.table(shown, caption, self.link(path), folded))
