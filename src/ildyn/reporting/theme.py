"""The one look of every figure."""

import contextlib
import functools
import textwrap
import warnings
from collections.abc import Callable, Iterator
from contextvars import ContextVar
from pathlib import Path
from typing import Any, NamedTuple, ParamSpec

import matplotlib as mpl
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.colors import LinearSegmentedColormap
from matplotlib.figure import Figure
from matplotlib.rcsetup import cycler

from ildyn.reporting.fonts import embedding_outlines_alone, fit_fonts
from ildyn.results.files import atomic, write_csv

#: Okabe and Ito's palette, which stays distinct under the common colour blindnesses.
PALETTE = ["#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000"]
GREY, LIGHT = "#666666", "#CCCCCC"
_SHADES = LinearSegmentedColormap.from_list("signed", [PALETTE[1], "white", PALETTE[0]])
SIGNED = _SHADES.with_extremes(bad="#E4E4E4")
WIDTH = 8.0  # inches

STYLE: dict[Any, Any] = {
    "axes.prop_cycle": cycler(color=PALETTE),
    "axes.spines.right": False,
    "axes.spines.top": False,
    "axes.titlelocation": "left",
    "axes.titlesize": 10,
    "axes.axisbelow": True,
    "axes.formatter.useoffset": False,
    "figure.constrained_layout.use": True,
    "figure.labelsize": 9,
    "figure.titlesize": 10,
    "font.size": 9,
    "grid.color": "#E8E8E8",
    "legend.frameon": False,
    "pdf.fonttype": 42,
    "savefig.dpi": 170,
    # Users' labels stay text: a pair of dollar signs is not a formula.
    "text.parse_math": False,
}

NO_FONT = "No installed font has some of these letters. Install one, or give the items `labels`."

_PLACE: ContextVar[Axes | None] = ContextVar("place", default=None)

Arguments = ParamSpec("Arguments")


class Chart(NamedTuple):
    figure: Figure
    numbers: pd.DataFrame  # what is drawn


def themed(draw: Callable[Arguments, Chart]) -> Callable[Arguments, Chart]:
    """Draw under the project's style, without changing the caller's."""

    @functools.wraps(draw)
    def wrapper(*arguments: Arguments.args, **keywords: Arguments.kwargs) -> Chart:
        with mpl.rc_context(STYLE):
            chart = draw(*arguments, **keywords)
            for axes in chart.figure.axes:
                axes.get_xticklabels(), axes.get_yticklabels()  # ticks take the style when made
            if fit_fonts(chart.figure):
                chart.figure.text(1, 0, NO_FONT, ha="right", va="bottom", size=7, color=PALETTE[1])
            return chart

    return wrapper


@contextlib.contextmanager
def drawn_in(axes: Axes) -> Iterator[None]:
    """Let the next figure take the place of these axes, as a part of their figure."""
    token = _PLACE.set(axes)
    try:
        yield
    finally:
        _PLACE.reset(token)


def new_figure(height: float) -> Figure:
    if (axes := _PLACE.get()) is None:
        return Figure(figsize=(WIDTH, height))
    axes.set_axis_off()
    whole: Any = axes.figure
    if whole.get_layout_engine() is None:  # which makes room for labels and legends
        whole.get_figure(root=True).set_layout_engine("constrained")
    return whole.add_subfigure(axes.get_subplotspec(), frameon=False)


def colour(position: int) -> str:
    return PALETTE[position % len(PALETTE)]


def short(label: str, width: int = 26, lines: int = 1) -> str:
    """Return a label that fits its place. The tables have it in full."""
    label = "".join(c if c.isprintable() else " " for c in label)
    if len(label) > width * lines:
        label = label[: width * lines - 1] + "…"
    return label if lines == 1 else textwrap.fill(label, width)


def flag(figure: Figure, simulated: bool, status: str = "", note: str = "") -> None:
    """Write on the figure itself what must not be lost when it is copied out of the report."""
    caution = f"Caution, this fit: {status}" if status else ""
    if words := [text for text in ("Simulated data" if simulated else "", caution, note) if text]:
        figure.suptitle(". ".join(words), x=0.01, ha="left", color=PALETTE[1], weight="bold")


def panels(count: int, columns: int, height: float, extra: float) -> tuple[Figure, list[Axes]]:
    """Return a figure with rows of `height` inches, plus `extra`, and just `count` panels."""
    rows = -(-count // columns)
    columns = -(-count // rows)
    figure = new_figure(rows * height + extra)
    grid = figure.add_gridspec(rows, columns)
    return figure, [figure.add_subplot(grid[divmod(i, columns)]) for i in range(count)]


def save(chart: Chart, stem: Path) -> None:
    """Write the chart as PNG and PDF, and its numbers as CSV."""
    # Left on, the layout would draw the figure once more for each file.
    style: dict[Any, Any] = STYLE | {"figure.constrained_layout.use": False}
    with mpl.rc_context(style), warnings.catch_warnings(), embedding_outlines_alone():
        # Where no font has a letter, the figure itself says so.
        warnings.filterwarnings("ignore", message="Glyph|Matplotlib currently does not support")
        if layout := chart.figure.get_layout_engine():
            FigureCanvasAgg(chart.figure)
            layout.execute(chart.figure)
            chart.figure.set_layout_engine(None)
        for ending, metadata in [("png", {}), ("pdf", {"CreationDate": None})]:
            with atomic(stem.with_name(f"{stem.name}.{ending}")) as partial:
                chart.figure.savefig(partial, metadata=metadata)
    write_csv(stem.with_name(f"{stem.name}.csv"), chart.numbers)
