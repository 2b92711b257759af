"""statsmodels' Kalman filter, which needs evenly spaced times.

The states are the factors and the intercepts. All people go through the compiled filter in one
pass: after a person's last row the transition is zero, and its noise is the stationary law.
"""

import time

import numpy as np
from scipy.linalg import block_diag, expm
from statsmodels.tsa.statespace.mlemodel import MLEModel

from ildyn.arrays import Mask, Matrix, Vector
from ildyn.data.panel import Panel
from ildyn.kinds.ou_factor.model.parameters import Parameters
from ildyn.kinds.ou_factor.model.process import kronecker_sum
from rivals import Outcome, from_unit_shocks, with_unit_shocks


class Model(MLEModel):
    """The parameters are the free loadings, the roots of Σu and Σε, and θ."""

    def __init__(self, panel: Panel, pattern: Mask) -> None:
        super().__init__(panel.values, k_states=sum(pattern.shape))
        self.pattern, self.gap = pattern, panel.positive_gaps()[0]
        self.goes_on = np.append(np.isfinite(panel.gaps()[1:]), False)
        self["selection"] = np.eye(self.k_states)

    def split(self, vector: Vector) -> tuple[Matrix, Vector, Vector, Matrix]:
        (items, factors), free = self.pattern.shape, self.pattern.sum()
        free_loadings, intercepts, errors, drift = np.split(vector, np.cumsum([free, items, items]))
        loadings = np.zeros(self.pattern.shape, dtype=vector.dtype)
        loadings[self.pattern] = free_loadings
        return loadings, intercepts**2, errors**2, drift.reshape(factors, factors)

    def update(self, params: Vector, **options: bool) -> None:
        loadings, intercepts, errors, drift = self.split(super().update(params, **options))
        sums, identity = kronecker_sum(drift, drift), np.eye(len(errors))
        stationary = np.linalg.solve(sums, np.eye(len(drift)).ravel()).reshape(drift.shape)
        decay, first = expm(-drift * self.gap), block_diag(stationary, np.diag(intercepts))
        noise = block_diag(stationary - decay @ stationary @ decay.T, 0 * identity)
        self["design"], self["obs_cov"] = np.hstack([loadings, identity]), np.diag(errors)
        self["transition"] = block_diag(decay, identity)[..., None] * self.goes_on
        self["state_cov"] = np.where(self.goes_on, noise[..., None], first[..., None])
        self.ssm.initialize_known(np.zeros(self.k_states), first)


def _vector(model: Parameters) -> Vector:
    model = with_unit_shocks(model)
    roots = np.sqrt([np.diag(model.intercept_covariance), model.error_variances])
    return np.concatenate([model.loadings[model.loadings != 0], *roots, model.drift.ravel()])


def loglik(panel: Panel, model: Parameters) -> float:
    return float(Model(panel, model.loadings != 0).loglike(_vector(model)))


def fit(panel: Panel, start: Parameters) -> Outcome:
    began, model = time.perf_counter(), Model(panel, start.loadings != 0)
    found = model.fit(_vector(start), maxiter=500, disp=False)
    note = f"{np.isfinite(found.bse).sum()} standard errors, of its default outer-product kind"
    note += "" if found.mle_retvals["converged"] else "; it did not converge"
    seconds = time.perf_counter() - began
    return Outcome(from_unit_shocks(*model.split(found.params)), found.llf, seconds, note)
