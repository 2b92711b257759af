"""The algorithm of Abbott et al. in NumPy: dense covariances and block coordinate descent.

The measurement block has the paper's analytic gradient, the structural block a numerical one,
and the standard errors a numerical Hessian. To be fair to it, people with equally many occasions
share each LAPACK call, and Ψ is kept while θ and σ stand still. It takes no missing answers.
"""

import time

import numpy as np
from scipy.optimize import minimize
from statsmodels.tools.numdiff import approx_hess1

from ildyn.arrays import Array, Vector
from ildyn.data.panel import Panel
from ildyn.kinds.ou_factor.estimation.block import MOST_SWEEPS, STOPPING_TOLERANCE
from ildyn.kinds.ou_factor.model.parameters import Parameters, paper_parameters
from ildyn.kinds.ou_factor.model.process import is_stable, stationary_covariance
from rivals import Outcome, with_unit_shocks


class Dense:
    def __init__(self, panel: Panel) -> None:
        counts, self.lags, self.answers = panel.occasions_per_person, [], []
        for count in np.unique(counts):
            rows = panel.person_offsets[:-1][counts == count, None] + np.arange(count)
            self.lags.append(panel.times[rows][:, None, :] - panel.times[rows][:, :, None])
            self.answers.append(panel.values[rows].reshape(len(rows), -1, 1))

    def factor_covariances(self, model: Parameters) -> list[Array]:
        """Return Ψ for each group, as (people, occasions, factors, occasions, factors)."""
        rates, modes = np.linalg.eig(model.drift.T)
        terms = np.einsum("am,mb->mab", model.stationary @ modes, np.linalg.inv(modes))
        found = []
        for lags in self.lags:
            ahead = np.tensordot(np.exp(-np.abs(lags)[..., None] * rates), terms, 1).real
            found.append(np.where(lags[..., None, None] >= 0, ahead, ahead.mT).swapaxes(2, 3))
        return found

    def evaluate(
        self, model: Parameters, factors: list[Array], with_gradient: bool = False
    ) -> tuple[float, list[Array]]:
        """Return the log-likelihood, and its gradient in Λ and the diagonals of Σu and Σε."""
        total, items = 0.0, len(model.loadings)
        gradient = [np.zeros(model.loadings.shape), np.zeros(items), np.zeros(items)]
        for answers, psi in zip(self.answers, factors, strict=True):
            people, occasions, size = *psi.shape[:2], answers.shape[1]
            half = (psi @ model.loadings.T).reshape(people, occasions, -1, size)
            covariance = (model.loadings @ half).reshape(people, size, size)
            covariance += np.tile(model.intercept_covariance, (occasions, occasions))
            covariance += np.diag(np.tile(model.error_variances, occasions))
            root = np.linalg.cholesky(covariance)
            weighted = np.linalg.solve(covariance, answers)
            total -= np.log(np.diagonal(root, 0, 1, 2)).sum() + np.vdot(answers, weighted) / 2
            total -= answers.size * np.log(2 * np.pi) / 2
            if with_gradient:
                weights = (weighted @ weighted.mT - np.linalg.inv(covariance)) / 2
                by_row = weights.reshape(people, occasions, items, size)
                gradient[0] += 2 * (by_row @ half.mT).sum(axis=(0, 1))
                blocks = weights.sum(axis=0).reshape(occasions, items, occasions, items)
                gradient[1] += np.einsum("sktk->k", blocks)
                gradient[2] += np.einsum("sksk->k", blocks)
        return total, gradient

    def loglik(self, model: Parameters) -> float:
        return self.evaluate(model, self.factor_covariances(model))[0]


def _measurement(model: Parameters) -> Vector:
    logs = np.log([np.diag(model.intercept_covariance), model.error_variances])
    return np.concatenate([model.loadings[model.loadings != 0], *logs])


def _with_measurement(model: Parameters, vector: Vector) -> Parameters:
    loadings, items = model.loadings.copy(), len(model.loadings)
    loadings[loadings != 0] = vector[: -2 * items]
    intercepts, errors = np.exp(vector[-2 * items :]).reshape(2, items)
    return model._replace(
        loadings=loadings, intercept_covariance=np.diag(intercepts), error_variances=errors
    )


def _measurement_step(dense: Dense, model: Parameters) -> Parameters:
    factors = dense.factor_covariances(model)

    def loss(vector: Vector) -> tuple[float, Vector]:
        trial = _with_measurement(model, vector)
        value, (by_loadings, *by_variances) = dense.evaluate(trial, factors, with_gradient=True)
        by_logs = np.array(by_variances) * [
            np.diag(trial.intercept_covariance),
            trial.error_variances,
        ]
        return -value, -np.concatenate([by_loadings[model.loadings != 0], *by_logs])

    return _with_measurement(
        model, minimize(loss, _measurement(model), jac=True, method="L-BFGS-B").x
    )


def _structural_step(dense: Dense, model: Parameters) -> Parameters:
    factors = len(model.drift)

    def at(vector: Vector) -> Parameters:
        drift, squares = vector[factors:].reshape(factors, factors), np.exp(2 * vector[:factors])
        return model._replace(
            drift=drift, stationary=stationary_covariance(drift, np.diag(squares))
        )

    def loss(vector: Vector) -> float:
        stable = is_stable(vector[factors:].reshape(factors, factors))
        return -dense.loglik(at(vector)) if stable else before + 1e3

    start = np.append(np.log(np.diag(model.diffusion)) / 2, model.drift)
    before = -dense.loglik(model)
    found = at(minimize(loss, start, method="L-BFGS-B").x)
    return found.with_factors_scaled(np.diag(found.stationary) ** -0.5)


def _standard_errors(dense: Dense, model: Parameters) -> Vector:
    model, entries = with_unit_shocks(model), model.drift.size

    def at(vector: Vector) -> float:
        trial, drift = _with_measurement(model, vector[entries:]), vector[:entries]
        return dense.loglik(
            paper_parameters(
                trial.loadings,
                np.diag(trial.intercept_covariance),
                trial.error_variances,
                drift.reshape(model.drift.shape),
                np.ones(len(model.drift)),
            )
        )

    hessian = approx_hess1(np.append(model.drift, _measurement(model)), at, epsilon=1e-4)
    return np.sqrt(np.diag(np.linalg.inv(-hessian)))


def loglik(panel: Panel, model: Parameters) -> float:
    return Dense(panel).loglik(model)


def fit(panel: Panel, start: Parameters) -> Outcome:
    began, dense, model = time.perf_counter(), Dense(panel), start
    values = [-np.inf, dense.loglik(start)]
    while values[-1] - values[-2] >= STOPPING_TOLERANCE and len(values) - 2 < MOST_SWEEPS:
        model = _structural_step(dense, _measurement_step(dense, model))
        values.append(dense.loglik(model))
    errors = np.isfinite(_standard_errors(dense, model)).sum()
    note = f"{len(values) - 2} sweeps, {errors} standard errors"
    return Outcome(model, values[-1], time.perf_counter() - began, note)
