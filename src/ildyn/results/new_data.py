"""Whether a panel was read in the same way as the one that a saved fit came from."""

from collections.abc import Iterable

from ildyn.data.panel import Panel
from ildyn.errors import InputError, quote
from ildyn.results.details import Details
from ildyn.results.record import Result


def check(result: Result, panel: Panel, columns: Iterable[str]) -> None:
    if not isinstance(panel, Panel):
        raise InputError("Give a panel, which ildyn.read makes from data or from a study file.")
    if panel.time_unit != result.time_unit:
        raise InputError(
            f"The model was fitted with time in {result.time_unit}, and these data have "
            f"{panel.time_unit}. Read them with the same `time`."
        )
    if (recoding := Details.of(result).recoding) is None:
        return  # fits from before this was recorded cannot be checked
    for name in columns:
        then, now = str(recoding.get(name, "")), str(panel.recoding.get(name, ""))
        if then != now:
            raise InputError(
                f"The model was fitted to {quote(name)} with {then or 'no recoding'}, and these "
                f"data have {now or 'none'}. Read them in the same way."
            )
