"""Maximum likelihood against NUTS, after supplement C.2 of Abbott et al."""

import pandas as pd

from ildyn.data.panel import Panel
from ildyn.kinds.ou_factor.estimation.fit import fit, outcome
from ildyn.kinds.ou_factor.model.details import OuDetails
from ildyn.kinds.ou_factor.paper import designs
from ildyn.kinds.ou_factor.paper.recovery import paper_rows
from ildyn.replication.seeds import replicate_rng
from ildyn.results.record import Result

#: A run that fails the diagnostics is repeated with twice the draws, so often at most.
DOUBLINGS = 3


def _sampled(panel: Panel, draws: int) -> Result:
    """Return the first run that converges. The time is that run's alone."""
    for doublings in range(DOUBLINGS + 1):
        model = designs.specification(2, method="bayes", draws=draws * 2**doublings)
        if (result := fit(panel, model, checked=False)).converged:
            break
    return result


def replicate(seed: int, condition: str, number: int, draws: int) -> pd.DataFrame:
    """Simulate setting 1 with every loading positive, and fit it by `block` and by `bayes`."""
    truth = designs.true_model(*designs.SETTINGS[1], loadings=(1.2, 1.8, 0.4, 2.0))
    rng = replicate_rng(seed, "bayes", condition, number)
    panel = designs.draw_panel(truth, designs.DESIGNS["ild"], rng)
    tables = []
    by_block = fit(panel, designs.specification(2, method="block"), checked=False)
    for method, result in {"block": by_block, "bayes": _sampled(panel, draws)}.items():
        posterior = OuDetails.of(result).posterior
        checks = ("draws", "r_hat", "ess", "divergences")
        about = {name: getattr(posterior, name, None) for name in checks}
        table = paper_rows(result, truth).assign(method=method, replicate=number, **outcome(result))
        tables.append(table.assign(seconds=result.seconds, **about))
    return pd.concat(tables)
