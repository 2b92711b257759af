"""Maximum likelihood against NUTS, after supplement C.2 of Abbott et al."""

import pandas as pd

from ildyn.kinds.ou_factor.estimation.fit import fit, outcome
from ildyn.kinds.ou_factor.model.details import OuDetails
from ildyn.kinds.ou_factor.paper import designs
from ildyn.kinds.ou_factor.paper.recovery import paper_rows
from ildyn.replication.seeds import replicate_rng


def replicate(seed: int, condition: str, number: int, draws: int) -> pd.DataFrame:
    """Simulate setting 1 with every loading positive, and fit it by `block` and by `bayes`."""
    truth = designs.true_model(*designs.SETTINGS[1], loadings=(1.2, 1.8, 0.4, 2.0))
    rng = replicate_rng(seed, "bayes", condition, number)
    panel = designs.draw_panel(truth, designs.DESIGNS["ild"], rng)
    tables = []
    for method, keys in [("block", {}), ("bayes", {"draws": draws})]:
        result = fit(panel, designs.specification(2, method=method, **keys), checked=False)
        posterior = OuDetails.of(result).posterior
        checks = ("draws", "r_hat", "ess", "divergences")
        about = {name: getattr(posterior, name, None) for name in checks}
        table = paper_rows(result, truth).assign(method=method, replicate=number, **outcome(result))
        tables.append(table.assign(seconds=result.seconds, **about))
    return pd.concat(tables)
