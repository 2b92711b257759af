"""A fitted latent class VAR as equations, in plain text."""

from collections.abc import Iterator

from ildyn.kinds.latent_class_var.analysis.faults import faults
from ildyn.kinds.latent_class_var.model.details import ClassDetails
from ildyn.reporting.equation_text import lines, moment, named, signed, total
from ildyn.reporting.manuscript import plain
from ildyn.reporting.words import flags
from ildyn.results.record import Result


def _of_class(result: Result, k: int, lags: int) -> Iterator[tuple[str, str]]:
    items, effects = list(result.items), result.rows(f"class_{k}.effect")
    place = {item: i for i, item in enumerate(items, start=1)}
    for mean in result.rows(f"class_{k}.mean").itertuples():
        rows = effects[effects.row == mean.row].itertuples()
        parts = [signed(row.estimate, named(result, row.column)) for row in rows]
        deviation = f"+ w{place[mean.row]}(t)"
        yield named(result, mean.row), total([signed(mean.estimate), *parts, deviation])
    by_lag = [list(result.rows(f"class_{k}.lag_{n}").itertuples()) for n in range(1, lags + 1)]
    for item in items:
        parts = [
            signed(row.estimate, f"w{place[row.column]}(t-{lag})")
            for lag, rows_of_lag in enumerate(by_lag, start=1)
            for row in rows_of_lag
            if row.row == item
        ]
        yield f"w{place[item]}(t)", total([*parts, f"+ e{place[item]}(t)"])
    for row in result.rows(f"class_{k}.innovation_covariance").itertuples():
        yield moment("e", items, row.row, row.column), plain(row.estimate)


def equations(result: Result) -> str:
    details, faulty, blocks = ClassDetails.of(result), faults(result), []
    for k, lags in enumerate(details.lags, start=1):
        fault = f" ({faulty[k]}, so not to be interpreted)" if k in faulty else ""
        blocks.append(f"Class {k}{fault}:\n{lines(_of_class(result, k, lags))}")
    legend = (
        "Here t counts prompts, w is an item's deviation from its mean in the class, and e is its "
        f"innovation. All are in the items' own units{flags(result)}."
    )
    if details.specification.centre:
        legend += " The items are centred on each person's means."
    return "\n\n".join([*blocks, legend])
