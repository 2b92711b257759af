"""What follows an OU fit and needs its data: criticism, scores and forecasts."""

from pathlib import Path

from ildyn.kinds.ou_factor.analysis.criticise import criticise
from ildyn.kinds.ou_factor.analysis.predict import predict
from ildyn.results.files import write_csv
from ildyn.results.store import load_panel, load_result


def examine(model: Path) -> None:
    result, panel = load_result(model), load_panel(model.parent / "panel.npz")
    for name, table in (criticise(result, panel) | predict(result, panel)).items():
        write_csv(
            model / f"{name}.csv", table.assign(simulated=True) if result.simulated else table
        )
