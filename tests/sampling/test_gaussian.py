"""The compiled draws, against SciPy and dense algebra."""

import numba
import numpy as np
import pytest
from scipy import stats

from ildyn.numerics.sampling import gaussian


@numba.njit
def many_truncated(rng, low, high):
    return np.array([gaussian.truncated(rng, low, high) for _ in range(4000)])


@numba.njit
def banded_draws(rng, band, linear, out):
    for row in range(len(out)):
        for i in range(len(linear)):
            out[row, i] = linear[i]
        gaussian.draw_banded(rng, band.copy(), out[row])
    return gaussian.factorise(band.copy())


INF = np.inf
LIMITS = [
    (-INF, INF),
    (-INF, 0.1),
    (-0.3, 0.5),
    (-1, 3),
    (0.2, INF),
    (0.5, 2.5),
    (3, 3.2),
    (8, INF),
]


@pytest.mark.parametrize(("low", "high"), [*LIMITS, (-INF, -40), (300, 300.001), (-1000.5, -1000)])
def test_truncated_normals_hold_far_into_the_tails(low, high):
    drawn = many_truncated(np.random.default_rng(0), float(low), float(high))
    assert low <= drawn.min() <= drawn.max() <= high
    assert stats.kstest(drawn, stats.truncnorm(low, high).cdf).pvalue > 0.001


def test_a_banded_draw_has_the_dense_mean_and_covariance():
    rng, size = np.random.default_rng(0), 7
    root = np.eye(size) + np.tril(np.triu(rng.normal(size=(size, size)), -2), -1) / 2
    precision, linear = root @ root.T, rng.normal(size=size)
    band = np.column_stack([np.append(np.zeros(d), np.diag(precision, -d)) for d in range(3)])
    drawn = np.empty((40_000, size))
    assert banded_draws(rng, 4 * band, linear, drawn) == pytest.approx(size * np.log(2))
    white = (drawn - np.linalg.solve(4 * precision, linear)) @ (2 * root)
    np.testing.assert_allclose(white.mean(axis=0), 0, atol=0.02)
    np.testing.assert_allclose(np.cov(white.T), np.eye(size), atol=0.03)
