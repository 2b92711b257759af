"""Each sampler against the exact posterior of a linear drift, and Geweke's test for the others."""

import numpy as np
import pytest
from scipy import optimize, stats

from ildyn.kinds.latent_sde.estimation.chain import new_state
from ildyn.kinds.latent_sde.estimation.fit import acceptance
from ildyn.kinds.latent_sde.estimation.kernel.records import ALGORITHMS
from ildyn.kinds.latent_sde.estimation.quantities import quantities
from ildyn.kinds.latent_sde.estimation.schedule import schedule
from ildyn.kinds.latent_sde.model import probes, simulate
from ildyn.kinds.latent_sde.paper import prior_checks
from ildyn.numerics.sampling.summary import effective_sizes
from ildyn.replication import calibration

SCHEDULES = [np.cumsum([0, *np.random.default_rng(i).uniform(0.3, 0.9, 6)]) for i in range(4)]


def linear_study(**keys):
    """Four people with an OU drift, on grids coarse enough for their posteriors to differ."""
    rng = np.random.default_rng(0)
    problem = prior_checks.small_study(SCHEDULES, rng, step=1.0, **keys)
    model, grid, prior = problem.model(), problem.grid(3), problem.prior
    truth = new_state(prior, *simulate.draw_prior("ou", model, grid, prior, rng))
    model.values[:] = simulate.draw_values(model, grid, prior, truth, rng)
    return problem


def log_posterior(problem, resolution, free):
    """The density of (β, log ψ, μ₂, λ₂, log Σε), one row a point, by a Kalman filter."""
    model, grid, prior = problem.model(), problem.grid(resolution), problem.prior
    beta, mean, loading = free[:, :4].reshape(-1, 2, 2), free[:, 5], free[:, 6]
    psi, errors = np.exp(free[:, 4]), np.exp(free[:, 7:]).T
    total = stats.norm.logpdf(beta, prior.centre, prior.spread).sum(axis=(1, 2))
    total += stats.norm.logpdf(mean, prior.means[1], np.sqrt(prior.mean_variance[1]))
    total += stats.norm.logpdf(loading, 0, np.sqrt(prior.loading_ratio[1] * errors[1]))
    for value, scale in zip(
        [psi, *errors], [*prior.diffusion_scale, *prior.error_scale], strict=True
    ):
        total += -prior.shape * np.log(value) - scale / value
    lines = [(0, 1), (mean - loading * prior.origin[0], loading)]
    for series, person in enumerate(grid.person):
        level, log_rate = (beta @ model.covariates[person]).T
        first, last = grid.nodes[[grid.series[series], grid.series[series + 1] - 1]]
        x, variance = prior.origin[0], prior.origin_variance[0]
        for j in range(first, last + 1):
            if j > first:
                keep = 1 - np.exp(log_rate) * (gap := grid.elapsed[j] - grid.elapsed[j - 1])
                x, variance = level + keep * (x - level), keep**2 * variance + psi * gap
            for row in model.values[grid.point_of_row == j]:
                for y, (offset, slope), error in zip(row, lines, errors, strict=True):
                    if not np.isnan(y):
                        surprise, spread = y - offset - slope * x, slope**2 * variance + error
                        total -= (np.log(spread) + surprise**2 / spread) / 2
                        x, variance = (
                            x + variance * slope * surprise / spread,
                            variance * error / spread,
                        )
    return total


def exact_moments(resolution):
    """The reported quantities' means and SDs, by importance sampling around the mode."""
    problem = linear_study()
    mode = optimize.minimize(lambda v: -log_posterior(problem, resolution, v[None])[0], np.zeros(9))
    proposal = stats.multivariate_t(mode.x, 1.3 * mode.hess_inv, df=8, seed=0)
    free = proposal.rvs(150_000)
    weights = log_posterior(problem, resolution, free) - proposal.logpdf(free)
    weights = np.exp(weights - weights.max())
    assert weights.sum() ** 2 / (weights**2).sum() > 30_000
    ones = np.ones(len(free))
    vectors = np.column_stack(
        [
            free[:, :4],
            np.exp(free[:, 4]),
            0.2 * ones,
            free[:, 5],
            ones,
            free[:, 6],
            np.exp(free[:, 7:]),
        ]
    )
    values = np.column_stack([column for _, column in quantities(problem, vectors)])
    mean = np.average(values, axis=0, weights=weights)
    return mean, np.sqrt(np.average((values - mean) ** 2, axis=0, weights=weights))


@pytest.fixture(scope="module")
def exact():
    return {resolution: exact_moments(resolution) for resolution in (0, 1, 2)}


@pytest.mark.parametrize("algorithm", ALGORITHMS)
def test_each_algorithm_matches_the_kalman_posterior_at_each_resolution(algorithm, exact):
    problem = linear_study(algorithm=algorithm, resolutions=[0, 1, 2], draws=12_000, sweeps=1)
    coarser = np.inf
    for chains, sample in schedule(problem):
        mean, spread = exact[chains[0].resolution]
        sizes = effective_sizes(sample.values)
        if algorithm == "multiresolution" and chains[0].resolution:
            assert acceptance(chains)["cross-resolution"] > 0.1
            sizes = 1 / (1 / sizes + 1 / coarser)  # it inherits its pool's error
        error, coarser = np.sqrt(1 / sizes + 1 / 30_000), sizes
        assert error.max() < 0.05
        assert (np.abs(sample.values.mean(axis=(0, 1)) - mean) < 4 * error * spread).all()
        assert (np.abs(sample.values.std(axis=(0, 1)) / spread - 1) < 5 * error).all()


def test_that_check_could_tell_the_resolutions_apart(exact):
    assert (np.abs(exact[0][0] - exact[2][0]) / exact[2][1]).max() > 0.3


TWO = {"factors": {"x": ["a", "b"], "z": ["c"]}}


@pytest.mark.slow
@pytest.mark.parametrize(
    "keys",
    [
        {"drift": "double_well", "algorithm": "local 1"},
        {"drift": "double_well", "algorithm": "local 1+2"},
        {"drift": "double_well", "algorithm": "local 1+2", "resolution": 0},
        {"drift": "double_well", "algorithm": "interweaving", "resolution": 2},
        {"drift": "dual_ou", "algorithm": "interweaving"},
        {"drift": "ou", "algorithm": "interweaving", **TWO},
        {"drift": "double_well", "algorithm": "local 1+2", **TWO},
        {"drift": "dual_ou", "intercepts": "full"},
        {"drift": "double_well", "intercepts": "diagonal", "algorithm": "local 1+2"},
        {"drift": "ou", "intercepts": "full", **TWO},
        {"drift": "dual_ou", "algorithm": "collapsed"},
        {"drift": "ou", "algorithm": "collapsed", "intercepts": "full", **TWO},
        {"drift": "dual_ou", "algorithm": "collapsed", "intercepts": "diagonal"},
        {"drift": "ou", "diffusion": "exponential", "algorithm": "local 1+2"},
        {"drift": "ou", "diffusion": "exponential", "intercepts": "full", "resolution": 2},
        {"drift": "ou", "diffusion": "exponential", **TWO},
    ],
    ids=str,
)
def test_the_joint_distribution_is_kept(keys):
    scores = prior_checks.joint_test(3000, seed=0, **keys)
    assert np.abs(scores).max() < calibration.score_limit(len(scores))


@pytest.mark.slow
def test_it_is_kept_where_the_probe_misses_a_parameter_of_the_diffusion(monkeypatch):
    monkeypatch.setattr(probes, "in_diffusion", lambda _, __, logged, ___: np.zeros_like(logged))
    scores = prior_checks.joint_test(3000, seed=0, diffusion="exponential")
    assert np.abs(scores).max() < calibration.score_limit(len(scores))


@pytest.mark.slow
def test_the_printed_ratio_of_the_block_fails_that_test():
    keys = {"drift": "double_well", "algorithm": "local 1+2", "resolution": 0}
    scores = prior_checks.joint_test(3000, seed=0, misprint=True, **keys)
    assert np.abs(scores).max() > calibration.score_limit(len(scores))
