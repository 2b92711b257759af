"""The workflow's rules as a drawing: one row a rule, and one line down from it to its users."""

import graphlib

import pandas as pd
from matplotlib.figure import Figure

from ildyn.reporting.theme import GREY, PALETTE, Chart, themed


@themed
def drawing(jobs: dict[str, int], edges: set[tuple[str, str]]) -> Chart:
    """`jobs` counts each rule's jobs, and an edge runs from a rule to one that reads its output."""
    rules = _ordered(list(jobs), edges)
    row = {rule: number for number, rule in enumerate(rules)}
    figure = Figure(figsize=(5.5, 0.27 * len(rules) + 0.2))
    axes = figure.add_subplot()
    busy_until: list[int] = []  # the last row that each lane's line reaches
    lane = {}
    for rule in rules:
        free = [n for n, last in enumerate(busy_until) if last <= row[rule]]
        lane[rule] = free[0] if free else len(busy_until)
        last = max((row[user] for maker, user in edges if maker == rule), default=row[rule])
        busy_until[lane[rule] : lane[rule] + 1] = [last]
    colours = {rule: PALETTE[row[rule] % (len(PALETTE) - 1)] for rule in rules}
    for maker, user in sorted(edges):
        x, to, y = lane[maker], lane[user], row[user]
        bend = 0.4 * ((to > x) - (to < x))
        xs, ys = [x, x, x + bend, to], [row[maker], y - 0.4, y, y]
        axes.plot(xs, ys, color=colours[maker], linewidth=1.4)
    for rule in rules:
        axes.plot([lane[rule], len(busy_until)], [row[rule]] * 2, ":", color="#DDDDDD", zorder=0)
        axes.plot(lane[rule], row[rule], "o", color=colours[rule], markeredgecolor=GREY, zorder=3)
        label = rule + (f"  × {jobs[rule]}" if jobs[rule] > 1 else "")
        axes.text(len(busy_until) + 0.2, row[rule], label, va="center", size=10)
    axes.set(ylim=(len(rules) - 0.5, -0.5), xlim=(-0.5, len(busy_until)))
    axes.set_axis_off()
    return Chart(figure, pd.DataFrame(sorted(edges), columns=["rule", "read_by"]))


def _ordered(rules: list[str], edges: set[tuple[str, str]]) -> list[str]:
    """Return the rules in their own order, but each after those that it reads."""
    sorter = graphlib.TopologicalSorter({r: {a for a, b in edges if b == r != a} for r in rules})
    sorter.prepare()
    ready: list[str] = []
    ordered: list[str] = []
    while sorter.is_active():
        ready = sorted([*ready, *sorter.get_ready()], key=rules.index)
        ordered.append(ready.pop(0))
        sorter.done(ordered[-1])
    return ordered
