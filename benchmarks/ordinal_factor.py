"""Effective samples a second of the ordinal model: `./run python benchmarks/ordinal_factor.py`.

JAGS is timed if it is on the PATH, and two real studies if ILDYN_REFERENCE_DATA holds their data.
"""

import shutil
import time
from pathlib import Path

import jags
import numpy as np
from measure import in_own_process, machine, peak_megabytes

import ildyn
from ildyn.arrays import Array
from ildyn.kinds.ordinal_factor.estimation.fit import chains_of
from ildyn.kinds.ordinal_factor.model.layout import layout
from ildyn.kinds.ordinal_factor.model.specification import Specification
from ildyn.kinds.ordinal_factor.paper.stand_in import EVEN, FACTORS, FLOOR, draw
from ildyn.numerics.sampling.chains import one_round
from ildyn.numerics.sampling.summary import effective_sizes

COMPARED = ("loading", "lag_1", "innovation_correlation")


def report(name: str, values: Array, seconds: float, reference: Array) -> None:
    rates, means = effective_sizes(values) / seconds, values.mean(axis=(0, 1))
    apart = np.abs(means - reference.mean(axis=(0, 1))) / reference.std(axis=(0, 1))
    print(
        "  "
        f"{name:<18}{seconds:>8.1f}{rates.min():>11.1f}{np.median(rates):>11.1f}{apart.max():>14.2f}",
        flush=True,
    )


def compare(people: int, steps: list[int], sweeps: int) -> None:
    panel, _, _ = draw(
        people, np.array(steps), [FLOOR, EVEN] * 3, 0.3 * (people > 1), np.random.default_rng(0)
    )
    print(f"{people} × {len(steps)} (simulated), two chains of {sweeps:,} sweeps after warm-up")
    found = []
    for update in ("block", "single"):
        specification = Specification(factors=FACTORS, update=update, chains=2)
        chains = chains_of(ours := layout(panel, specification), specification)
        one_round(chains, specification.warmup, 1, 1, tune=True)
        began = time.perf_counter()
        values, _ = one_round(chains, sweeps, 1, 1)
        found.append(values[..., [key[0] in COMPARED for key in chains[0].keys]])
        report(f"ildyn, {update}", found[-1], time.perf_counter() - began, found[0])
    for glm in (False, True) if shutil.which("jags") else ():
        draws, seconds = zip(
            *(jags.sample(ours.model, sweeps, seed, glm) for seed in range(2)), strict=True
        )
        report("JAGS" + ", glm module" * glm, np.array(draws), sum(seconds), found[0])
    if not shutil.which("jags"):
        print("  JAGS: absent")


def real(study: str) -> None:
    try:
        path = Path(__file__).parents[1] / f"config/studies/{study}.yaml"
        fit = ildyn.fit(path, "ordinal", threads=2)
    except ildyn.InputError:
        print(f"{study}: absent; see docs/workflow.md")
        return
    checks = fit.tables["diagnostics"].query("parameter in ['loading', 'lag_1']")
    print(
        f"{study}, four chains on two cores: {fit.seconds:.0f} s, {time.process_time():.0f} "
        f"processor seconds in all, {peak_megabytes():.0f} MB, "
        f"{fit.details['posterior']['sweeps']:,} sweeps, {fit.status or 'converged'}; loadings and "
        f"autoregressions have R-hat ≤ {checks.r_hat.max():.4f} and bulk ESS ≥ "
        f"{checks.ess_bulk.min():.0f}"
    )


if __name__ == "__main__":
    print(machine())
    print(
        f"  {'sampler':<18}{'seconds':>8}{'least ESS/s':>12}{'median':>10}{'means off, SD':>15}",
        flush=True,
    )
    in_own_process(compare, 1, [0] + [1] * 299, 5000)
    in_own_process(compare, 20, [0, 1, 1, 1, 1] * 8, 3000)
    for study in ("fried", "geschwind"):
        in_own_process(real, study, cores=2)
