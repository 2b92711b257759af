"""A derivation's page: checks that fail the build when they are wrong, and small pictures."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
import sympy

from ildyn.arrays import Matrix, Vector
from ildyn.replication import lesson_figures
from ildyn.replication.ledger import anchor
from ildyn.reporting.page import Page
from ildyn.results.files import write_csv


def distance(found: Any, expected: Any) -> float:
    """Return the largest difference, relative to the largest expected entry."""
    found, expected = np.asarray(found, dtype=float), np.asarray(expected, dtype=float)
    return float(np.abs(found - expected).max() / (np.abs(expected).max() or 1.0))


def _small(error: float) -> str:
    return f"{error:.0e}" if error else "0"


class Lesson(Page):
    """Every check is also saved in checks.csv, from which the ledger takes its verdicts."""

    def __init__(self, reports: str, name: str) -> None:
        super().__init__(reports, name)
        self._checks: list[dict[str, Any]] = []
        self._anchors: set[str] = set()

    def _anchor(self, source: str) -> str:
        """Return the anchor that the ledger links to, the first time that a source is checked."""
        is_new = (name := anchor(source)) not in self._anchors
        self._anchors.add(name)
        return name if is_new else ""

    def _record(self, source: str, claim: str, error: float, printed_error: float = np.nan) -> None:
        row = {"source": source, "claim": claim, "error": error, "printed_error": printed_error}
        self._checks.append(row)
        write_csv(self._tables / "checks.csv", pd.DataFrame(self._checks))

    def check(
        self, source: str, claim: str, found: Any, expected: Any, within: float = 1e-8
    ) -> None:
        if not (error := distance(found, expected)) <= within:
            raise AssertionError(f"{source}: {claim} Off by {error:.1e}, not within {within:.0e}.")
        self._record(source, claim, error)
        self.show(
            "verdict",
            True,
            source,
            self._anchor(source),
            f"{claim} (Relative difference {_small(error)}.)",
        )

    def prove(self, source: str, claim: str, difference: Any) -> None:
        """Check with SymPy that an expression, or every entry of a matrix, is zero."""
        if any(sympy.simplify(entry) != 0 for entry in sympy.Matrix([difference])):
            raise AssertionError(f"{source}: {claim} SymPy leaves {difference}.")
        self._record(source, claim, 0.0)
        self.show("verdict", True, source, self._anchor(source), f"{claim} (Proved with SymPy.)")

    def misprint(
        self, source: str, what: str, printed: Any, corrected: Any, truth: Any, within: float = 1e-8
    ) -> None:
        """Check that the printed form fails against `truth`, and that the corrected one passes."""
        wrong, right = distance(printed, truth), distance(corrected, truth)
        if wrong <= 100 * within or not right <= within:
            raise AssertionError(f"{source}: {what} Printed off by {wrong}, corrected by {right}.")
        self._record(source, what, right, wrong)
        size = f"{wrong:.0%}" if wrong < 10 else f"a factor of {wrong:,.0f}"
        text = f"{what} In our copy it is off by {size}; corrected, by {_small(right)}."
        self.show("verdict", False, source, self._anchor(f"misprint {source}"), text)

    def matrices(self, named: Mapping[str, Any]) -> None:
        def cell(x: Any) -> str:
            return str(x) if isinstance(x, np.integer) else f"{round(x, 3) + 0.0:.3f}"

        texts = {name: [[*map(cell, row)] for row in np.atleast_2d(named[name])] for name in named}
        self.show("matrices", texts)

    def example(self, drift: Matrix, diffusion: Matrix, times: Vector) -> None:
        self.show("example")
        self.matrices({"θ": drift, "σ": np.sqrt(np.diag(diffusion)), "times": times})

    def lines(self, name: str, curves: pd.DataFrame, y: str, caption: str, **options: Any) -> None:
        self.figure(name, lesson_figures.lines(curves, y, **options), caption)

    def heatmaps(self, name: str, named: Mapping[str, Any], caption: str) -> None:
        self.figure(name, lesson_figures.heatmaps(named), caption)
