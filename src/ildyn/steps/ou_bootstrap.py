"""The paper's parametric bootstrap of a fitted OU factor model."""

from pathlib import Path

from ildyn.kinds.ou_factor.analysis import bootstrap, lagged_effects
from ildyn.results.files import write_csv
from ildyn.results.store import load_result


def parametric(model: Path, draws: int, seed: int) -> None:
    result = load_result(model)
    drawn = bootstrap.draw_processes(result, draws, seed)
    write_csv(model / "volatility.csv", bootstrap.volatility_intervals(result, drawn))
    write_csv(model / "decay.csv", bootstrap.correlation_decay(result, drawn))
    for name, table in lagged_effects.tables(result, drawn).items():
        write_csv(model / f"{name}.csv", table)
