"""What a fitted ordinal dynamic factor model found, in sentences."""

from ildyn.kinds.ordinal_factor.model.details import OrdinalDetails
from ildyn.reporting.words import interval, number, sampling
from ildyn.results.record import Result


def findings(result: Result) -> list[str]:
    first, label = result.rows("lag_1"), result.label
    sentences = [
        f"From one prompt to the next, {label(row.row)} carries over {number(row.estimate, 2)} of "
        f"itself ({interval(row)})."
        for row in first[first.row == first.column].itertuples()
    ]
    cross = first[first.row != first.column]
    clear = cross[(cross.lower > 0) | (cross.upper < 0)]
    sentences += [
        f"Given the other factors, more {label(row.column)} comes before "
        f"{'more' if row.estimate > 0 else 'less'} {label(row.row)}: {number(row.estimate, 2)} "
        f"({interval(row)})."
        for row in clear.itertuples()
    ]
    if len(cross) and not len(clear):
        sentences.append("No factor clearly predicts another at the next prompt.")
    sentences += [
        f"At one moment, {label(row.row)} and {label(row.column)} correlate at "
        f"{number(row.estimate, 2)} ({interval(row)})."
        for row in result.rows("factor_correlation").itertuples()
    ]
    return [*sentences, prompts(result), *sampling(result)]


def prompts(result: Result) -> str:
    nights = {
        "restart": "The dynamics restart each morning.",
        "predict": "A night counts as one step.",
        "elapse": "A night counts as the prompts that would fit in it.",
    }
    details = OrdinalDetails.of(result)
    if not details.has_nights:
        return f"{details.timetable} The times show no days, so `nights` has no effect."
    return f"{details.timetable} {nights[details.specification.nights]}"
