"""The two sampled models in JAGS, with ildyn's priors, as a peer."""

import subprocess
import tempfile
import time
from pathlib import Path

import numpy as np

from ildyn.arrays import Array
from ildyn.kinds.latent_sde.estimation.chain import Chain
from ildyn.kinds.latent_sde.model.grid import person_of_point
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
_DUAL_OU = """model {
  for (k in 1:6) {
    for (c in 1:length(w[1, ])) { beta[k, c] ~ dnorm(centre[k, c], pow(spread[k, c], -2)) }
    typical[k] <- ifelse(logged[k], exp(beta[k, 1]), beta[k, 1])
    for (i in 1:length(first)) {
      p[i, k] <- ifelse(logged[k], exp(inprod(beta[k, ], w[i, ])), inprod(beta[k, ], w[i, ]))
    }
  }
  for (i in first) { x[i] ~ dnorm(origin, 1 / origin_variance) }
  for (j in later) {
    s[j] <- ilogit(p[person[j], 6] * (time[j - 1] - p[person[j], 5]))
    f[j] <- (1 - s[j]) * p[person[j], 1] * (p[person[j], 2] - x[j - 1]) +
      s[j] * p[person[j], 3] * (p[person[j], 4] - x[j - 1])
    x[j] ~ dnorm(x[j - 1] + f[j] * (time[j] - time[j - 1]), psi_precision / (time[j] - time[j - 1]))
  }
  psi_precision ~ dgamma(1, diffusion_scale); psi <- 1 / psi_precision
  for (i in 1:3) { precision[i] ~ dgamma(1, error_scale[i]) }
  for (i in 1:2) {
    mu[i] ~ dnorm(means[i + 1], 1 / mean_variance[i + 1])
    loading[i] ~ dnorm(0, precision[i + 1] / loading_ratio[i + 1])
  }
  for (n in 1:length(point)) {
    y[n, 1] ~ dnorm(x[point[n]], precision[1])
    for (i in 1:2) {
      y[n, i + 1] ~ dnorm(mu[i] + loading[i] * (x[point[n]] - origin), precision[i + 1])
    }
  }
}"""


def _dump(values: dict[str, object]) -> str:
    lines = []
    for name, value in values.items():
        array = np.asarray(value)
        text = f"c({', '.join(map(str, array.ravel(order='F')))})"
        shaped = f"structure({text}, .Dim = c({', '.join(map(str, array.shape))}))"
        lines.append(f'"{name}" <- {shaped if array.ndim > 1 else text}')
    return "\n".join(lines) + "\n"


def _run(
    model: str,
    data: dict[str, object],
    start: dict[str, object],
    watched: list[str],
    sweeps: int,
    glm: bool,
) -> tuple[Array, float]:
    """Return one chain's draws of what is `watched`, and the seconds after its warm-up."""
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        (folder / "model.bug").write_text(model)
        (folder / "data.R").write_text(_dump(data))
        (folder / "start.R").write_text(_dump(start) + '".RNG.name" <- "base::Mersenne-Twister"\n')
        script = ["load glm"] * glm + ["model in model.bug", "data in data.R"]
        script += ["compile, nchains(1)", "parameters in start.R", "initialize", "adapt 300"]
        script += ["update 200", "parameters to warm.R", *(f"monitor {name}" for name in watched)]
        (folder / "script").write_text("\n".join([*script, f"update {sweeps}", "coda *", "exit\n"]))
        subprocess.run(["jags", "script"], cwd=folder, check=True, capture_output=True)
        seconds = time.time() - (folder / "warm.R").stat().st_mtime
        return np.loadtxt(folder / "CODAchain1.txt")[:, 1].reshape(-1, sweeps).T, seconds


def dual_ou(chain: Chain, sweeps: int, seed: int) -> tuple[Array, float]:
    """Return draws of the typical β and of ψ, from the state of a warm chain without intercepts."""
    model, grid, prior, state = chain.model, chain.grid, chain.problem.prior, chain.state
    firsts = grid.nodes[grid.series[:-1]]
    data = {
        "y": np.where(np.isnan(model.values), "NA", model.values),
        "point": grid.point_of_row + 1,
        "first": firsts + 1,
        "later": np.setdiff1d(np.arange(len(grid.times)), firsts) + 1,
        "person": person_of_point(grid) + 1,
        "time": grid.times,
        "w": model.covariates,
        "logged": model.logged * 1,
    }
    for name in ("centre", "spread", "origin", "origin_variance", "means", "mean_variance"):
        data[name] = getattr(prior, name)
    data |= {
        name: getattr(prior, name) for name in ("loading_ratio", "diffusion_scale", "error_scale")
    }
    start = {
        "beta": state.coefficients,
        "x": state.path[:, 0],
        "psi_precision": 1 / state.diffusion,
    }
    start |= {"precision": 1 / state.errors, ".RNG.seed": [seed + 1]}
    start |= {"mu": state.means[1:], "loading": state.loadings[1:]}
    return _run(_DUAL_OU, data, start, ["typical", "psi"], sweeps, glm=False)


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
    start = {"z": inside, "loading": np.full(items, 0.5), ".RNG.seed": [seed + 1]}
    text = _MODEL.replace("LEVELS", "" if "u" in data else _LEVELS)
    draws, seconds = _run(text, data, start, ["loading", "B", "rho"], sweeps, glm)
    by_rows = [*range(items), *(items + np.array([0, 2, 1, 3, 4]))]  # JAGS lists B by columns
    return draws[:, by_rows], seconds
