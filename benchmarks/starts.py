"""Does sparing the last starts lose an optimum? `./run python benchmarks/starts.py`

It draws models at random from three real studies (docs/workflow.md says how to get them). Each is
fitted by default, and again with five starts, whose first four are the default's run in full.
"""

from pathlib import Path

import numpy as np
import pandas as pd

import ildyn
from ildyn.data.panel import Panel
from ildyn.kinds.ou_factor.estimation.fit import fit
from ildyn.kinds.ou_factor.model.specification import Specification

MODELS, SEED = 100, 1


def compared(study: Panel, rng: np.random.Generator) -> dict[str, bool]:
    """Fit one or two factors to four to six items of 15 to 50 people."""
    items = rng.choice(study.items, min(rng.integers(4, 7), len(study.items)), replace=False)
    sets = np.array_split(items, rng.integers(1, 3))
    model = {"factors": {f"f{k}": names.tolist() for k, names in enumerate(sets)}}
    if rng.random() < 0.5:
        model |= {"intercepts": "factor", "diffusion": "full"}
    people = np.sort(rng.choice(study.n_people, rng.integers(15, 51), replace=False))
    panel = study.of_people(people).select(items.tolist())
    default, full = (
        [start["loglik"] for start in fit(panel, specification).details["starts"]]
        for specification in (Specification(**model), Specification(**model, starts=5))
    )
    is_spared = len(default) < 4
    return {
        "models": True,
        "starts spared": is_spared,
        "a spared start ends higher": is_spared and max(full[:4]) > max(default) + 0.01,
        "a spared start ends lower": is_spared and min(full[:4]) < max(default) - 0.01,
        "a fifth start ends higher than four": max(full) > max(full[:4]) + 0.01,
    }


if __name__ == "__main__":
    rng, folder = np.random.default_rng(SEED), Path(__file__).parents[1] / "config/studies"
    for name in ("fried", "geschwind", "rowland"):
        study = ildyn.read(folder / f"{name}.yaml")
        counts = pd.DataFrame(compared(study, rng) for _ in range(MODELS)).sum()
        print(f"{name}: {counts.to_dict()}", flush=True)
