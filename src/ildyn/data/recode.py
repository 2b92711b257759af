"""The study's `filter`, `reverse` and `transform`."""

import numpy as np

from ildyn.arrays import Mask, Vector
from ildyn.data.parse.numbers import NumberReader, readings
from ildyn.data.recoding import Recoding
from ildyn.data.table import Table, distinct_texts
from ildyn.errors import InputError, quote, suggest
from ildyn.study.schema import Layout
from ildyn.study.validation import Locate
from ildyn.text import tidy

_TRANSFORMS = {
    "log": (np.log, "above 0"),
    "log1p": (np.log1p, "above -1"),
    "sqrt": (np.sqrt, "at least 0"),
}


def passes_filter(table: Table, layout: Layout, numbers: NumberReader, locate: Locate) -> Mask:
    """Return the rows that meet every condition. A value that no row has is an error."""
    kept = np.ones(len(table), dtype=bool)
    for name, condition in layout.filter.items():
        codes, texts = distinct_texts(table.column(name))
        # 1 and 1.0 are the same value, except as identifiers.
        keys = [text if name == layout.person else _comparable(text) for text in texts]
        for values, wanted in [(condition.one_of, True), (condition.none_of, False)]:
            if values is None:
                continue
            named = np.zeros(len(texts), dtype=bool)
            for value in map(tidy, values):
                key = value if name == layout.person else _comparable(value)
                if key not in keys:
                    raise InputError(
                        f"{locate(('filter', name))}: no row of {table.name} has {quote(value)} "
                        f"in the column {quote(name)}. {suggest(value, texts)}"
                    )
                named |= [cell_key == key for cell_key in keys]
            kept &= named[codes] == wanted
    for name, condition in layout.filter.items():
        if condition.min is not None:
            kept &= numbers.read(name, kept) >= condition.min
        if condition.max is not None:
            kept &= numbers.read(name, kept) <= condition.max
    return kept


def _comparable(text: str) -> str | float:
    found = readings(text)
    return found.get("point", found.get("comma", text))


def recoding(layout: Layout) -> dict[str, Recoding]:
    """Return, for each column that the study changes, how it does."""
    return {
        name: Recoding(tuple(sorted(layout.reverse.get(name, ()))), layout.transform.get(name, ""))
        for name in [*layout.reverse, *layout.transform]
    }


def recode(table: Table, layout: Layout, item: str, values: Vector) -> Vector:
    """Return an item reversed on its scale, then transformed, as the study asks."""
    if item in layout.reverse:
        low, high = sorted(layout.reverse[item])
        if (outside := (values < low) | (values > high)).any():
            row = int(np.argmax(outside))
            raise InputError(
                f"{table.where(row, item)}: {values[row]:g} is outside the scale of {low:g} to "
                f"{high:g} given under `reverse:`. Correct the scale, or add it to `missing:`."
            )
        values = low + high - values
        table.notes.append(f"{quote(item)} is reversed on a scale of {low:g} to {high:g}.")
    if item in layout.transform:
        function, domain = _TRANSFORMS[layout.transform[item]]
        with np.errstate(all="ignore"):
            transformed = function(values)
        if (undefined := np.isfinite(values) & ~np.isfinite(transformed)).any():
            row = int(np.argmax(undefined))
            raise InputError(
                f"{table.where(row, item)}: {layout.transform[item]} needs values {domain}, and "
                f"this is {values[row]:g}. Choose another transform, or add it to `missing:`."
            )
        values = transformed
        table.notes.append(f"{quote(item)} is transformed by {layout.transform[item]}.")
    return values
