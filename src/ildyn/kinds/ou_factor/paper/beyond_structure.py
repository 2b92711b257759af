"""How often the structure search finds the two factors of the stand-in study."""

import numpy as np
import pandas as pd

from ildyn.kinds.ou_factor.analysis.structure import search
from ildyn.kinds.ou_factor.model.specification import Specification
from ildyn.kinds.ou_factor.paper import stand_in
from ildyn.replication.seeds import replicate_rng


def replicate(seed: int, condition: str, number: int) -> pd.DataFrame:
    """Search one to three factors, with the items in a random order and no hint."""
    rng = replicate_rng(seed, "beyond structure", condition, number)
    panel = stand_in.emotion_panel(int(rng.integers(2**31)))
    items = [panel.items[i] for i in rng.permutation(len(panel.items))]
    best = search(panel, Specification(factors={"all": items}), [1, 2, 3])[0]
    right = np.array_equal(best.labels, pd.factorize(np.isin(items, list(stand_in.POSITIVE)))[0])
    found = {"condition": condition, "replicate": number, "factors": best.n_factors, "right": right}
    return pd.DataFrame([found]).assign(converged=best.converged, on_boundary=False)
