"""The stationary OU process dη = -θη dt + σ dW, for any number of factors.

`drift` is θ, `diffusion` is σσᵀ and `stationary` is V. Section and lemma numbers are those of
Abbott et al. and their supplement.
"""

import functools
from typing import NamedTuple

import numpy as np
from scipy.linalg import expm, solve_continuous_lyapunov
from scipy.optimize import brentq

from ildyn.arrays import Array, Matrix, Vector


class Transition(NamedTuple):
    """η(t + gap) given η(t) is normal with mean `decay @ η(t)` and covariance `noise`."""

    decay: Array
    noise: Array


class Rescaled(NamedTuple):
    """The process of `constants * η`, whose stationary variances are one."""

    drift: Matrix
    diffusion: Matrix
    constants: Vector


class BlockTridiagonal(NamedTuple):
    """A symmetric matrix by its blocks Ω[j, j] and Ω[j, j + 1]."""

    diagonal: Array
    upper: Array

    def dense(self) -> Matrix:
        n, p, _ = self.diagonal.shape
        blocks = np.zeros((n, p, n, p))
        index = np.arange(n)
        blocks[index, :, index] = self.diagonal
        blocks[index[:-1], :, index[1:]] = self.upper
        blocks[index[1:], :, index[:-1]] = self.upper.mT
        return blocks.reshape(n * p, n * p)


def is_stable(drift: Matrix) -> bool:
    """Return whether the process reverts to its mean: every eigenvalue has a positive real part."""
    return bool(np.linalg.eigvals(drift).real.min() > 0)


def kronecker_sum(first: Matrix, second: Matrix) -> Matrix:
    """Return A ⊕ B = A ⊗ I + I ⊗ B."""
    return np.kron(first, np.eye(len(second))) + np.kron(np.eye(len(first)), second)


def stationary_covariance(drift: Matrix, diffusion: Matrix) -> Matrix:
    """Return V, the solution of θV + Vθᵀ = σσᵀ (Lemma 3.3)."""
    if not is_stable(drift):
        raise ValueError("The drift has an eigenvalue whose real part is not positive.")
    solution = solve_continuous_lyapunov(drift, diffusion)
    return (solution + solution.T) / 2


def decay(drift: Matrix, gaps: Array | float) -> Array:
    """Return exp(-θ gap) for one gap or an array of them; zero for an infinite gap."""
    lengths = np.asarray(gaps, dtype=float)[..., None, None]
    finite = np.isfinite(lengths)
    exponents = -drift * np.where(finite, lengths, 0.0)
    if np.tril(drift, -1).any() == np.triu(drift, 1).any():
        return expm(exponents) * finite
    # SciPy squares a triangular matrix by a formula that cancels where two rates nearly coincide.
    halvings = np.maximum(np.frexp(np.abs(exponents).sum(axis=(-2, -1), keepdims=True))[1], 0)
    decays = expm(np.ldexp(exponents, -halvings))
    for done in range(halvings.max(initial=0)):
        decays = np.where(done < halvings, decays @ decays, decays)
    return decays * finite


def decays_of_many(exponents: Array) -> Array:
    """Return exp(-M) for matrices side by side on a last axis. SciPy would take them one by one."""
    halvings = np.maximum(np.frexp(np.abs(exponents).sum(axis=1).max(axis=0))[1] + 3, 0)
    small, identity = -np.ldexp(exponents, -halvings), np.eye(len(exponents))[..., None]
    decays = identity + small / 10
    for k in range(9, 0, -1):
        decays = identity + np.einsum("abn,bcn->acn", small, decays) / k
    for done in range(halvings.max(initial=0)):
        decays = np.where(done < halvings, np.einsum("abn,bcn->acn", decays, decays), decays)
    return decays


def transition(drift: Matrix, stationary: Matrix, gaps: Array | float) -> Transition:
    """Return the law of the factors `gaps` time units ahead (Section 3.2)."""
    decays = decay(drift, gaps)
    return Transition(decays, noise=stationary - decays @ stationary @ decays.mT)


def conditional_covariance(drift: Matrix, diffusion: Matrix, s: float, t: float) -> Matrix:
    """Return Cov{η(s), η(t) | η(0)} for s, t ≥ 0 (Lemma 3.1).

    The lemma's exp{s(θ ⊕ θ)} overflows at long times, so this is the same matrix written
    with decaying exponentials alone.
    """
    stationary = stationary_covariance(drift, diffusion)
    explained = decay(drift, s) @ stationary @ decay(drift, t).T
    return marginal_covariance(drift, stationary, s, t) - explained


def marginal_covariance(drift: Matrix, stationary: Matrix, s: float, t: float) -> Matrix:
    """Return Cov{η(s), η(t)} (Lemma 3.2), which is V exp{-θᵀ(t - s)} for s ≤ t."""
    forward = lagged_covariance(drift, stationary, abs(t - s))
    return forward if s <= t else forward.T


def lagged_covariance(drift: Matrix, stationary: Matrix, lags: Array | float) -> Array:
    """Return Cov{η(t), η(t + lag)}: the row is the earlier factor, the column the later."""
    return stationary @ decay(drift, lags).mT


def as_correlation(covariance: Array, stationary: Array) -> Array:
    """Return a covariance of the factors, at any lag, in their standard deviations."""
    spreads = np.sqrt(np.diagonal(stationary, axis1=-2, axis2=-1))
    return covariance / (spreads[..., :, None] * spreads[..., None, :])


def covariance_matrix(drift: Matrix, stationary: Matrix, times: Vector) -> Matrix:
    """Return Ψ, the dense covariance of η(t₁), …, η(tₙ) stacked (supplement A.3)."""
    lags = times[None, :] - times[:, None]
    forward = lagged_covariance(drift, stationary, np.abs(lags))
    blocks = np.where((lags >= 0)[..., None, None], forward, forward.mT)
    size = len(times) * len(drift)
    return blocks.transpose(0, 2, 1, 3).reshape(size, size)


def precision_blocks(drift: Matrix, stationary: Matrix, times: Vector) -> BlockTridiagonal:
    """Return Ω = Ψ⁻¹ at strictly increasing times (Lemma 3.3), from the forward transitions."""
    gaps = np.diff(times)
    if (gaps <= 0).any():
        raise ValueError("The precision exists only at strictly increasing times.")
    decays, noise = transition(drift, stationary, gaps)
    noise_precision = np.linalg.inv(noise)
    diagonal = np.concatenate([np.linalg.inv(stationary)[None], noise_precision])
    diagonal[:-1] += decays.mT @ noise_precision @ decays
    return BlockTridiagonal(diagonal, upper=-decays.mT @ noise_precision)


def rescale(drift: Matrix, diffusion: Matrix) -> Rescaled:
    """Return the process with the same correlations and unit variances (Lemma 3.4)."""
    constants = 1 / np.sqrt(np.diag(stationary_covariance(drift, diffusion)))
    return Rescaled(
        drift=drift * np.outer(constants, 1 / constants),
        diffusion=diffusion * np.outer(constants, constants),
        constants=constants,
    )


def unit_variance_solution(drifts: Array) -> tuple[Array, Array]:
    """Return the diagonal of σσᵀ that makes diag(V) one, and that V, for one θ or a stack.

    vec V is (θ ⊕ θ)⁻¹ vec σσᵀ, so V's diagonal is linear in the unknowns. They may be negative.
    """
    p = drifts.shape[-1]
    identity, on_diagonal = np.eye(p), np.arange(p) * (p + 1)
    sums = np.einsum("...ac,bd->...abcd", drifts, identity)
    sums = sums + np.einsum("ac,...bd->...abcd", identity, drifts)
    responses = np.linalg.inv(sums.reshape(*drifts.shape[:-2], p * p, p * p))[..., on_diagonal]
    squares = np.linalg.solve(responses[..., on_diagonal, :], np.ones(p))
    return squares, (responses @ squares[..., None]).reshape(drifts.shape)


def volatility_from_drift(drift: Matrix) -> Vector:
    """Return the diagonal of the σ that gives θ unit stationary variances (supplement A.6).

    Raises `ValueError` for a drift that no real σ fits.
    """
    if not is_stable(drift):
        raise ValueError("The drift has an eigenvalue whose real part is not positive.")
    squares, _ = unit_variance_solution(drift)
    if (squares < 0).any():
        raise ValueError("No diagonal σ gives this drift unit stationary variances.")
    return np.sqrt(squares)


def half_lives(drift: Matrix, stationary: Matrix) -> Vector:
    """Return the lag at which each factor's autocorrelation first falls to one half.

    With one factor this is log(2)/θ. It is infinite for a factor that never gets there.
    """
    return np.array([half_life(drift, stationary, factor) for factor in range(len(drift))])


def half_life(drift: Matrix, stationary: Matrix, factor: int) -> float:
    return _half_life(np.array([drift, stationary], dtype=float).tobytes(), len(drift), factor)


@functools.lru_cache(maxsize=256)
def _half_life(matrices: bytes, size: int, factor: int) -> float:
    """Finite differences ask for this again and again, for most coordinates leave θ alone."""
    drift, stationary = np.frombuffer(matrices).reshape(2, size, size)

    def excess(lags: Array | float) -> Array:
        covariance = lagged_covariance(drift, stationary, lags)
        return covariance[..., factor, factor] / stationary[factor, factor] - 0.5

    fastest = np.abs(np.linalg.eigvals(drift)).max()
    if fastest == 0:
        return np.inf
    # No autocorrelation halves within a quarter of the fastest mode's time scale, unless θ is
    # far from normal; the first bracket then starts from zero.
    before = 0.0
    for octave in range(64):
        lags = 0.25 / fastest * 2 ** (octave + np.arange(4) / 4)
        below = np.flatnonzero(excess(lags) <= 0)
        if below.size:
            after = lags[below[0]]
            return brentq(excess, lags[below[0] - 1] if below[0] else before, after, xtol=1e-300)
        before = lags[-1]
    return np.inf


def covariance_root(covariance: Array) -> Array:
    """Return the symmetric square root of positive semidefinite matrices, singular or not."""
    values, vectors = np.linalg.eigh(covariance)
    return vectors * np.sqrt(np.maximum(values, 0))[..., None, :] @ vectors.mT


def simulate_path(
    drift: Matrix, stationary: Matrix, gaps: Vector, rng: np.random.Generator
) -> Matrix:
    """Draw η exactly after each gap. An infinite gap, like the first row, starts a new path."""
    gaps = np.concatenate([[np.inf], gaps[1:]])
    distinct, which = np.unique(gaps, return_inverse=True)
    decays, noise = transition(drift, stationary, distinct)
    shocks = rng.standard_normal((len(gaps), len(drift), 1))
    return accumulate(decays[which], (covariance_root(noise)[which] @ shocks)[..., 0], gaps)


def accumulate(decays: Array, additions: Matrix, gaps: Vector) -> Matrix:
    """Return x, where each row's is its decay times the last row's, plus its addition."""
    path = additions[..., None].copy()
    # All paths advance together, one occasion at a time.
    continues = np.append(np.isfinite(gaps), False)
    rows = np.flatnonzero(~continues[:-1])
    while (rows := rows[continues[rows + 1]] + 1).size:
        path[rows] += decays[rows] @ path[rows - 1]
    return path[..., 0]
