"""Maximum likelihood against NUTS, after supplement C.2 of Abbott et al."""

import pandas as pd

from ildyn.experiments import ou_designs
from ildyn.experiments.ou_recovery import paper_rows
from ildyn.experiments.seeds import replicate_rng
from ildyn.ou_factor.fit import fit


def replicate(seed: int, condition: str, number: int, draws: int) -> pd.DataFrame:
    """Simulate setting 1 with every loading positive, and fit it by `block` and by `bayes`."""
    truth = ou_designs.true_model(*ou_designs.SETTINGS[1], loadings=(1.2, 1.8, 0.4, 2.0))
    rng = replicate_rng(seed, "bayes", condition, number)
    panel = ou_designs.draw_panel(truth, ou_designs.DESIGNS["ild"], rng)
    tables = []
    for method, keys in [("block", {}), ("bayes", {"draws": draws})]:
        result = fit(panel, ou_designs.specification(2, method=method, **keys))
        posterior = result.details.get("posterior", {})
        about = {name: posterior.get(name) for name in ("draws", "r_hat", "ess", "divergences")}
        tables.append(
            paper_rows(result, truth).assign(
                method=method,
                replicate=number,
                converged=result.converged,
                on_boundary=result.on_boundary,
                seconds=result.seconds,
                **about,
            )
        )
    return pd.concat(tables)
