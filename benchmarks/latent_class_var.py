"""Time the latent class VAR: `./run python benchmarks/latent_class_var.py`.

ClusterVAR's example is used if ILDYN_REFERENCE_DATA names the reference folder.
"""

import os
from pathlib import Path

from measure import in_own_process, machine, median_seconds, peak_megabytes

import ildyn
from ildyn.kinds.latent_class_var.paper import stand_in


def example(path: Path) -> None:
    items, covariates = [f"Item{i}" for i in "1234"], ["ContiniousVariable", "CategoricalVariable"]
    panel = ildyn.read(path, items=items, covariates=covariates, person="Person", time="Timepoint")
    keys = {"items": items, "covariates": covariates, "categorical": covariates[1:], "starts": 12}

    def fit() -> ildyn.Fit:
        return ildyn.fit(panel, kind="latent_class_var", **keys)

    print(
        f"ClusterVAR's example (simulated), 12 starts, one core: {median_seconds(fit, 7):.3f} s, "
        f"{peak_megabytes():.0f} MB, log-likelihood {fit().loglik:.4f}"
    )


def whole_search() -> None:
    items = stand_in.ITEMS
    diary = stand_in.table(seed=20230727, days=60, answered=(140, 178))
    time = {"day": "day", "beep": "beep", "hours_between_beeps": 6}
    panel = ildyn.read(diary, items=items, person="person", time=time, simulated=True)
    keys = {"classes": [3, 4, 5, 6], "lags": [1, 2, 3], "nights": "impute", "missed": "impute"}
    fit = ildyn.fit(
        panel, threads=2, kind="latent_class_var", items=items, time_of_day=True, **keys
    )
    search, rows = fit.tables["search"], fit.details["predicted"] / fit.n_people
    print(
        f"The paper's search (simulated; {fit.n_people} people × {rows:.0f} rows, {len(search)} "
        f"combinations, {search.starts.sum():,} starts), two cores: {fit.seconds:.1f} s, "
        f"{peak_megabytes():.0f} MB, {fit.status or 'converged'}"
    )


if __name__ == "__main__":
    print(machine(), flush=True)
    reference = Path(os.environ.get("ILDYN_REFERENCE_DATA", "."), "data/clustervar-example.csv")
    if reference.is_file():
        in_own_process(example, reference)
    else:
        print("ClusterVAR's example: absent; see docs/performance.md", flush=True)
    in_own_process(whole_search, cores=2)
