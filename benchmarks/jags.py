"""The ordinal model with two factors and one lag in JAGS, with ildyn's priors, as a peer."""

import subprocess
import tempfile
import time
from pathlib import Path

import numpy as np

from ildyn.arrays import Array
from ildyn.kinds.ordinal_factor.estimation.kernel.records import NO_LEVELS, OrdinalSetup
from ildyn.kinds.ordinal_factor.model.layout import olsson

_MODEL = """model {
  for (i in 1:length(opening)) { f[opening[i], 1:2] ~ dmnorm(zero[1:2], initial) }
  for (i in 1:length(later)) { f[later[i], 1:2] ~ dmnorm(B %*% f[later[i] - 1, 1:2], W) }
  for (n in 1:length(state)) { for (j in 1:length(factor)) {
    z[n, j] ~ dnorm(u[person[n], j] + loading[j] * f[state[n], factor[j]], precision[j])
    y[n, j] ~ dinterval(z[n, j], cuts[j, ])
  } }
  for (j in 1:length(factor)) { loading[j] ~ dnorm(0, 1); precision[j] ~ dgamma(1, 0.2) }
  for (i in 1:2) { for (j in 1:2) { B[i, j] ~ dnorm(0, 4) } }
  rho ~ dunif(-1, 1)
  W[1, 1] <- 1 / (1 - rho^2); W[2, 2] <- W[1, 1]; W[1, 2] <- -rho * W[1, 1]; W[2, 1] <- W[1, 2]
  initial ~ dwish(3 * identity[1:2, 1:2], 5)
  LEVELS
}"""
_LEVELS = """for (p in 1:max(person)) { u[p, 1:length(factor)] ~ dmnorm(zero, between) }
  between ~ dwish(0.2 * identity, length(factor) + 1)"""


def _dump(values: dict[str, object]) -> str:
    lines = []
    for name, value in values.items():
        array = np.asarray(value)
        text = f"c({', '.join(map(str, array.ravel(order='F')))})"
        shaped = f"structure({text}, .Dim = c({', '.join(map(str, array.shape))}))"
        lines.append(f'"{name}" <- {shaped if array.ndim > 1 else text}')
    return "\n".join(lines) + "\n"


def sample(model: OrdinalSetup, sweeps: int, seed: int, glm: bool) -> tuple[Array, float]:
    """Return one chain's loadings, B and correlation, and the seconds after its warm-up."""
    items, cuts = len(model.pattern), olsson(model)[:, 1:-1]
    data = {
        "y": model.answers,
        "cuts": cuts,
        "opening": model.spells[:-1] + 1,
        "later": np.setdiff1d(np.arange(model.spells[-1]), model.spells) + 1,
        "state": model.state_of_row + 1,
        "person": np.repeat(np.arange(len(model.person_rows) - 1), np.diff(model.person_rows)) + 1,
        "factor": model.pattern.argmax(axis=1) + 1,
        "zero": np.zeros(items),
        "identity": np.eye(items),
    } | ({"u": np.zeros((1, items))} if model.levels == NO_LEVELS else {})
    inside = np.column_stack([cuts[:, 0] - 0.5, cuts + 1e-3])[range(items), model.answers]
    start = _dump({"z": inside, "loading": np.full(items, 0.5), ".RNG.seed": [seed + 1]})
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        (folder / "model.bug").write_text(_MODEL.replace("LEVELS", "" if "u" in data else _LEVELS))
        (folder / "data.R").write_text(_dump(data))
        (folder / "start.R").write_text(start + '".RNG.name" <- "base::Mersenne-Twister"\n')
        script = ["load glm"] * glm + [
            "model in model.bug",
            "data in data.R",
            "compile, nchains(1)",
        ]
        script += ["parameters in start.R", "initialize", "adapt 300", "update 200"]
        script += ["parameters to warm.R", "monitor loading", "monitor B", "monitor rho"]
        (folder / "script").write_text("\n".join([*script, f"update {sweeps}", "coda *", "exit\n"]))
        subprocess.run(["jags", "script"], cwd=folder, check=True, capture_output=True)
        seconds = time.time() - (folder / "warm.R").stat().st_mtime
        draws = np.loadtxt(folder / "CODAchain1.txt")[:, 1].reshape(-1, sweeps).T
    by_rows = [*range(items), *(items + np.array([0, 2, 1, 3, 4]))]  # JAGS lists B by columns
    return draws[:, by_rows], seconds
