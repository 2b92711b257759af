"""Time and memory of all four models as a study grows: `./run python benchmarks/scaling.py [OUT]`.

One size changes at a time, on simulated data and one core. It writes OUT.csv, .png and .pdf.
A sampler takes a fixed number of sweeps, so its curve is the cost of sweeps, not of convergence.
"""

import importlib
import sys
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from designs import factors_of, study
from measure import in_own_process, machine, peak_megabytes

import ildyn
from ildyn.data.panel import Panel
from ildyn.kinds.registry import KINDS

BASE = {"people": 100, "occasions": 50, "items": 12, "factors": 2}
SIZES = {
    "people": [30, 100, 300, 1000],
    "occasions": [15, 50, 150, 500],
    "items": [6, 12, 24, 48],
    "factors": [1, 2, 4],
}
SWEEPS = {"chains": 2, "warmup": 50, "draws": 50, "sweeps": 100}


def task(kind: str, size: dict[str, int]) -> tuple[Panel, dict[str, Any]]:
    factors = {"factors": factors_of(size["items"], size["factors"])}
    panel = study(**size, even=kind in ("latent_class_var", "ordinal_factor"))
    if kind == "latent_class_var":  # it has classes where the others have factors
        shifted = panel.values + 3 * (panel.person_of_row % size["factors"])[:, None]
        keys = {"items": list(panel.items), "classes": [size["factors"]]}
        return replace(panel, values=shifted), keys
    if kind == "ordinal_factor":
        return replace(panel, values=np.clip(panel.values.round(), -2, 2)), factors | SWEEPS
    papers_sde = SWEEPS | {"resolutions": [0], "intercepts": "none"}
    return panel, factors | (papers_sde if kind == "latent_sde" else {})


def warm(kind: str, factors: int) -> None:
    """Compile or load what the fit needs, on a study too small to count."""
    panel, keys = task(kind, {"people": 20, "occasions": 15, "items": 8, "factors": factors})
    ildyn.fit(panel, kind=kind, **keys)


def measure(kind: str, size: dict[str, int]) -> dict[str, float]:
    warm(kind, size["factors"])
    panel, keys = task(kind, size)
    result = ildyn.fit(panel, kind=kind, **keys)
    return {"seconds": result.seconds, "megabytes": peak_megabytes()}


if __name__ == "__main__":
    print(machine(), flush=True)
    rows = []
    for kind in KINDS:
        for factors in SIZES["factors"]:
            in_own_process(warm, kind, factors)
        base = in_own_process(measure, kind, BASE)
        for name, sizes in SIZES.items():
            for size in sizes:
                at = BASE | {name: size}
                cost = base if at == BASE else in_own_process(measure, kind, at)
                rows.append({"model": kind, "varied": name, "size": size, **cost})
                print(
                    "{model:<18}{size:>6} {varied:<10}{seconds:>8.2f} s{megabytes:>7.0f} MB".format(
                        **rows[-1]
                    ),
                    flush=True,
                )
    out = Path(sys.argv[1] if sys.argv[1:] else "scaling")
    importlib.import_module("scaling_figure").write(pd.DataFrame(rows).round(3), out)
