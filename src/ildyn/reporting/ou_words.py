"""What a fitted OU factor model found, in sentences."""

from ildyn.reporting.words import interval, number, sampling
from ildyn.results.record import Result


def findings(result: Result) -> list[str]:
    """Return a sentence for each factor's half-life and each pair's correlation."""
    sentences = [
        f"The half-life of {result.label(row.row)} is {number(row.estimate, 2)} "
        f"{result.time_unit} ({interval(row)})."
        for row in result.rows("half_life").itertuples()
    ]
    return (
        sentences
        + [
            f"At one moment, {result.label(row.row)} and {result.label(row.column)} correlate at "
            f"{number(row.estimate, 2)} ({interval(row)})."
            for row in result.rows("factor_correlation").itertuples()
        ]
        + sampling(result)
    )
