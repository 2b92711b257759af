"""Which points each sampler draws, and given which (the supplement's Figure S1)."""

import pandas as pd
from matplotlib.lines import Line2D

from ildyn.reporting import theme
from ildyn.reporting.theme import Chart, colour, panels, themed

#: One row a stage and one letter a point: drawn now, given, or not used in this stage.
ROLES = {
    "d": ("drawn", colour(1)),
    "g": ("given", "black"),
    ".": ("not used", "white"),
    "c": ("from the coarser draw", colour(0)),
}
SCHEMES = {
    "Cross-resolution": [".c.c.c.", ".gdg...", "...gdg."],
    "Between two readings": [".gd..g.", "..gd.g.", "...gdg."],
    "With both readings": ["g....dg", "gd...g.", ".gd..g.", "..gd.g.", "...gdg."],
}


@themed
def stages() -> Chart:
    figure, grid = panels(len(SCHEMES), columns=3, height=2.2, extra=0.7)
    rows = [
        (name, stage + 1, point, role)
        for name, scheme in SCHEMES.items()
        for stage, roles in enumerate(scheme)
        for point, role in enumerate(roles)
    ]
    panel_of = dict(zip(SCHEMES, grid, strict=True))
    for name, stage, point, role in rows:
        marker = "s" if point in (1, 5) else "o"
        panel_of[name].plot(point, stage, marker, ms=9, mfc=ROLES[role][1], mec=theme.GREY)
    for name, axes in panel_of.items():
        axes.set(title=name, xticks=[], yticks=range(1, len(SCHEMES[name]) + 1))
        axes.set(ylim=(5.6, 0.4), xlim=(-0.6, 6.6))
    grid[0].set_ylabel("Stage")
    grid[1].set_xlabel("Grid points in time; squares have readings")
    labels, fills = zip(*ROLES.values(), strict=True)
    handles = [Line2D([], [], marker="o", ls="", ms=8, mfc=fill, mec=theme.GREY) for fill in fills]
    figure.legend(handles, labels, loc="outside lower center", ncols=4)
    table = pd.DataFrame(rows, columns=["sampler", "stage", "point", "role"])
    return Chart(figure, table.assign(role=table.role.map(lambda role: ROLES[role][0])))
