"""Time ildyn beside its peers, on the same data and one core: `./run python benchmarks/peers.py`.

Every program starts from ildyn's moment start, and ends with standard errors. Cold is a whole new
process, for ildyn with nothing compiled; warm is the fit alone. RSCRIPT names OpenMx's Rscript.
"""

import argparse
import functools
import os
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from measure import in_own_process, machine, median_seconds
from rivals import Outcome, openmx

import ildyn
from ildyn.data.panel import Panel, empty_panel
from ildyn.kinds.ou_factor.model.parameters import Parameters
from ildyn.kinds.ou_factor.model.simulate import simulate
from ildyn.kinds.ou_factor.model.specification import Specification
from ildyn.kinds.ou_factor.paper import designs

REPEATS = 21
PEERS = ["openmx", "dense", "statsmodels"]


class Peer(NamedTuple):
    name: str
    loglik: Callable[[Panel, Parameters], float]
    fit: Callable[[Panel, Parameters], Outcome]


def specification(panel: Panel, **keys: Any) -> Specification:
    factors = {"first": list(panel.items[:2]), "second": list(panel.items[2:])}
    return Specification(factors=factors, means="zero", errors="model", **keys)


def ours(panel: Panel, repeats: int, **keys: Any) -> Outcome:
    from ildyn.kinds.ou_factor.estimation.fit import fit

    result = fit(panel, model := specification(panel, **keys), checked=False)
    seconds = (
        median_seconds(lambda: fit(panel, model, checked=False), repeats)
        if repeats
        else result.seconds
    )
    found = Parameters.from_dict(result.details["parameters"])
    return Outcome(found, result.loglik, seconds, result.status)


def timed(work: Callable[..., Outcome], *arguments: Any) -> tuple[Outcome, float]:
    began = time.perf_counter()
    return in_own_process(work, *arguments), time.perf_counter() - began


def cold_start(panel: Panel) -> float:
    usual = dict(os.environ)
    with tempfile.TemporaryDirectory() as os.environ["NUMBA_CACHE_DIR"]:
        seconds = timed(ours, panel, 0)[1]
    os.environ.clear()
    os.environ.update(usual)
    return seconds


def race(title: str, panel: Panel, peers: list[Peer]) -> None:
    from ildyn.kinds.ou_factor.estimation.problem import Problem
    from ildyn.kinds.ou_factor.estimation.starts import moment_start
    from ildyn.kinds.ou_factor.likelihood.linear_time import loglik

    problem = Problem(panel, specification(panel))
    start = problem.parameters(problem.coordinates.vector(moment_start(problem)))
    default = in_own_process(ours, panel, REPEATS)
    single = in_own_process(functools.partial(ours, starts=1), panel, REPEATS)
    print(f"\n{title}: {panel}\nAt ildyn's estimates, each program's log-likelihood less ildyn's:")
    for peer in peers:
        print(f"  {peer.name:<26}{peer.loglik(panel, default.model) - default.loglik:>12.2g}")
    heads = ["cold, s", "warm, s", "× 1 start", "× default", "exact loglik", "its own"]
    print(f"{'':<28}" + "".join(f"{head:>13}" for head in heads), flush=True)

    def row(name: str, found: Outcome, cold: float | None) -> None:
        times = f"{'' if cold is None else f'{cold:.1f}':>13}{found.seconds:>13.3f}"
        ratios = "".join(f"{found.seconds / ours.seconds:>13,.1f}" for ours in (single, default))
        logliks = f"{loglik(found.model, panel):>13.4f}{found.loglik:>13.4f}"
        print(f"{name:<28}{times}{ratios}{logliks}  {found.note}", flush=True)

    row("ildyn, 1 start", single, None)
    row("ildyn, default", default, cold_start(panel))
    for peer in peers:
        row(peer.name, *timed(peer.fit, panel, start))


def irregular(truth: Parameters) -> tuple[str, Panel]:
    path = Path(os.environ.get("ILDYN_REFERENCE_DATA", "."), "data/abbott-simulated.csv")
    if path.is_file():
        items = ["Y1", "Y2", "Y3", "Y4"]
        panel = ildyn.read(path, items=items, person="user.id", time="meas_time", simulated=True)
        return "The authors' data", panel
    print("The authors' data: absent (see docs/performance.md), so their design is simulated.")
    rng = np.random.default_rng(0)
    return "Irregular times", designs.draw_panel(truth, designs.DESIGNS["ild"], rng)


def main(wanted: list[str]) -> None:
    from rivals import dense, state_space

    print(machine())
    truth, peers = designs.true_model(*designs.SETTINGS[1]), []
    if "openmx" in wanted and openmx.is_installed():
        for form, name in [("continuous", "continuous time"), ("exact", "gaps as algebra")]:
            both = (
                functools.partial(function, form=form) for function in (openmx.loglik, openmx.fit)
            )
            peers.append(Peer(f"OpenMx, {name}", *both))
    elif "openmx" in wanted:
        print("OpenMx: absent. Install conda-forge's r-openmx and r-jsonlite, and set RSCRIPT.")
    if "dense" in wanted:
        peers.append(Peer("The paper's, in NumPy", dense.loglik, dense.fit))
    if peers:
        race(*irregular(truth), peers)
    if "statsmodels" in wanted:
        design = empty_panel([np.arange(15) / 2] * 200, designs.ITEMS, "time units")
        even = simulate(truth, design, np.random.default_rng(0))
        race("Even times", even, [Peer("statsmodels", state_space.loglik, state_space.fit)])


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", nargs="+", choices=PEERS, default=PEERS)
    main(parser.parse_args().only)
