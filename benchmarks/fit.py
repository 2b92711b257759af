"""Time whole fits, with standard errors, warm and on one core: `./run python benchmarks/fit.py`.

The authors' data are used if ILDYN_REFERENCE_DATA names the reference folder.
"""

import os
from pathlib import Path
from typing import Any

import numpy as np
from measure import in_own_process, machine, median_seconds, peak_megabytes

import ildyn
from ildyn.data.panel import Panel, empty_panel
from ildyn.kinds.ou_factor.estimation.fit import fit
from ildyn.kinds.ou_factor.likelihood.linear_time import Likelihood
from ildyn.kinds.ou_factor.model.parameters import Parameters
from ildyn.kinds.ou_factor.model.simulate import simulate
from ildyn.kinds.ou_factor.model.specification import Specification
from ildyn.kinds.ou_factor.paper import stand_in
from ildyn.studies import load_study

REPEATS = 7
EMOTIONS = {"factors": {"up": list(stand_in.POSITIVE), "down": list(stand_in.NEGATIVE)}}
AUTHORS = {"factors": {"first": ["Y1", "Y2"], "second": ["Y3", "Y4"]}, "means": "zero"}


def report(name: str, panel: Panel, model: dict[str, Any], repeats: int = REPEATS) -> None:
    result = fit(panel, Specification(**model))
    seconds = median_seconds(lambda: fit(panel, Specification(**model)), repeats)
    likelihood = Likelihood(panel, factors=2)
    parameters = Parameters.from_dict(result.details["parameters"])
    once = median_seconds(lambda: likelihood(parameters), 30)
    print(
        f"{name:<26}{panel.n_occasions:>10,}{len(panel.items):>7}{seconds:>9.2f}"
        f"{once * 1000:>13.1f}{peak_megabytes():>9.0f}{result.loglik:>16.3f}  "
        f"{result.status or 'converged'}"
    )


def authors(path: Path) -> None:
    panel = ildyn.read(path, items=["Y1", "Y2", "Y3", "Y4"], person="user.id", time="meas_time")
    report("authors' data (simulated)", panel, AUTHORS)


def relaxed(study: str) -> None:
    path = Path(__file__).parents[1] / f"config/studies/{study}.yaml"
    try:
        panel, factors = ildyn.read(path), load_study(path).models["two"].factors
    except ildyn.InputError:
        print(f"{study}: absent; see docs/workflow.md", flush=True)
        return
    model = {"factors": factors, "intercepts": "full", "diffusion": "full"}
    report(f"{study}, all full", panel.select(Specification(**model).items), model, repeats=3)


def emotions() -> None:
    report("stand-in (simulated)", stand_in.emotion_panel(seed=20230727), EMOTIONS)


def growing(occasions: int) -> None:
    rng = np.random.default_rng(0)
    schedules = [np.cumsum(rng.uniform(1, 12, occasions)) for _ in range(100)]
    design = empty_panel(schedules, [*stand_in.POSITIVE, *stand_in.NEGATIVE], "hours")
    panel = simulate(stand_in.true_parameters(), design, rng)
    report(f"100 × {occasions} (simulated)", panel, EMOTIONS, repeats=3)


if __name__ == "__main__":
    print(machine())
    print(
        f"{'data':<26}{'occasions':>10}{'items':>7}{'fit, s':>9}"
        f"{'gradient, ms':>13}{'peak MB':>9}{'log-likelihood':>16}",
        flush=True,
    )
    reference = Path(os.environ.get("ILDYN_REFERENCE_DATA", "."), "data/abbott-simulated.csv")
    if reference.is_file():
        in_own_process(authors, reference)
    else:
        print("authors' data: absent; see docs/performance.md", flush=True)
    for study in ("fried", "rowland"):
        in_own_process(relaxed, study)
    in_own_process(emotions)
    for occasions in (50, 100, 200):
        in_own_process(growing, occasions)
