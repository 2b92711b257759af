"""The sampler that integrates the path out, and a diffusion that depends on the state."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

import ildyn
from ildyn.data.panel import empty_panel
from ildyn.kinds.latent_sde.estimation import chain, collapsed
from ildyn.kinds.latent_sde.estimation.kernel.records import ALGORITHMS
from ildyn.kinds.latent_sde.estimation.problem import Problem
from ildyn.kinds.latent_sde.estimation.quantities import split
from ildyn.kinds.latent_sde.model import drifts, grid, simulate
from ildyn.kinds.latent_sde.model.specification import Specification
from ildyn.kinds.latent_sde.paper import algorithms, prior_checks, stand_in

BRIEF = {"kind": "latent_sde", "factors": stand_in.MODEL["factors"], "chains": 2, "draws": 40}
BRIEF |= {"warmup": 60, "sweeps": 1, "resolutions": [0]}
OWN = {"level": {"guess": 125, "spread": 20}, "rate": {"guess": 0.5, "spread": 1, "positive": True}}


def pressures(people=4):
    return stand_in.panel(people, np.random.default_rng(0))


def dense_log_density(problem, points, vector):
    """Write every reading as a sum of independent normals: first states, innovations, u and ε."""
    model, prior = problem.model(), problem.prior
    beta, psi, means, loadings, errors, _, between = split(prior, vector)
    theta = model.covariates @ beta.T
    theta[:, model.logged] = np.exp(theta[:, model.logged])
    (size, factors), items = (len(points.times), len(psi)), len(means)
    weights = np.zeros((size, factors, size * factors + prior.people * items))
    of_u = np.eye(weights.shape[2])[size * factors :].reshape(prior.people, items, -1)
    of_u = np.linalg.cholesky(between) @ of_u
    centres, people = np.zeros((size, factors)), grid.person_of_point(points)
    for j, person in enumerate(people):
        own = slice(j * factors, (j + 1) * factors)
        if points.elapsed[j] == 0:
            centres[j], weights[j] = prior.origin, -of_u[person][model.anchor]
            weights[j, :, own] = np.diag(prior.origin_variance**0.5)
            continue
        gap, states = points.elapsed[j] - points.elapsed[j - 1], np.eye(factors + 1, factors, -1)
        f = np.array([[drifts.ou(x, 0, theta[person], k) for k in range(factors)] for x in states])
        keep = np.eye(factors) + gap * (f[1:] - f[0]).T
        centres[j], weights[j] = keep @ centres[j - 1] + gap * f[0], keep @ weights[j - 1]
        weights[j, :, own] = np.diag((psi * gap) ** 0.5)
    at, seen = points.point_of_row, ~np.isnan(model.values)
    mean = means + loadings * (centres[at] - prior.origin)[:, model.factor]
    root = (loadings[:, None] * weights[at][:, model.factor] + of_u[model.person])[seen]
    covariance = root @ root.T + np.diag(np.broadcast_to(errors, seen.shape)[seen])
    total = stats.multivariate_normal.logpdf(model.values[seen], mean[seen], covariance)
    total += stats.norm.logpdf(beta, prior.centre, prior.spread).sum()
    total += stats.norm.logpdf(means, prior.means, prior.mean_variance**0.5)[~model.anchor].sum()
    total += stats.norm.logpdf(loadings, 0, (prior.loading_ratio * errors) ** 0.5)[
        ~model.anchor
    ].sum()
    variances, scales = np.append(psi, errors), np.append(prior.diffusion_scale, prior.error_scale)
    return (
        total
        + (stats.invgamma.logpdf(variances, prior.shape, scale=scales) + np.log(variances)).sum()
    )


@pytest.mark.slow
def test_the_filter_gives_the_dense_posterior_density():
    rng, keys = np.random.default_rng(0), {"factors": {"x": ["a", "b"], "z": ["c"]}}
    schedules = [np.array(times, dtype=float) for times in prior_checks.SCHEDULES]
    problem = prior_checks.small_study(
        schedules, rng, algorithm="collapsed", intercepts="full", **keys
    )
    sampler, gaps = collapsed.Chain(chain.first_chain(problem, rng)).finer(), []
    sampler.state.covariance[:] += 0.1
    for point in sampler.guide.centre + 0.3 * rng.standard_normal((4, len(sampler.guide.centre))):
        sampler.place(point)
        dense = dense_log_density(problem, sampler.grid, sampler.state.vector)
        gaps.append(sampler.heights(point[None])[0] - dense)
    assert np.ptp(gaps) < 1e-9  # they differ by a constant


@pytest.mark.parametrize(
    ("keys", "algorithm"),
    [
        ({"drift": "dual_ou"}, "collapsed"),
        ({"drift": lambda x, t, p: p[1] * (p[0] - x[0]), "parameters": OWN}, "collapsed"),
        (
            {"drift": lambda x, t, p: p[1] * min(p[0] - x[0], 60.0), "parameters": OWN},
            "interweaving",
        ),
        ({"drift": "double_well"}, "interweaving"),
        ({"diffusion": "exponential"}, "interweaving"),
    ],
)
def test_the_path_is_integrated_out_only_where_that_is_exact(keys, algorithm):
    fit = ildyn.fit(pressures(), **BRIEF | keys)
    assert fit.details["specification"]["algorithm"] == algorithm
    assert {"block bridge", "tent", "Gauss-Newton"} <= set(fit.tables["grids"])


def test_a_drift_that_bends_for_a_moment_is_not_taken_as_linear():
    def drift(x, t, p):
        return p[1] * (p[0] - x[0]) - (x[0] ** 3 if 10 <= t < 10.5 else 0.0)

    panel = empty_panel([np.arange(200.0)], ["a"], "hours")
    panel.values[:] = np.random.default_rng(0).standard_normal(panel.values.shape)
    specification = Specification(factors={"x": ["a"]}, drift=drift, parameters=OWN)
    assert ALGORITHMS[Problem(panel, specification).model().algorithm] == "interweaving"


def test_an_index_error_that_only_the_sampler_meets_is_an_error():
    def drift(x, t, p):
        return p[2] if p[1] > 0.5 else p[1] * (p[0] - x[0])  # the trial has the rate at 0.5

    with pytest.raises(ildyn.InputError, match=r"index out of range.* rate = .* that of p is 1"):
        ildyn.fit(pressures(), **BRIEF, drift=drift, parameters=OWN)


def test_a_diffusion_of_ones_own_must_be_positive():
    keys = {
        "diffusion": lambda x, t, p: 1 + p[2] * (x[0] - 125),
        "parameters": {"slope": {"guess": 0, "spread": 0.5}},
    }
    with pytest.raises(ildyn.InputError, match="The diffusion is not positive at t = "):
        ildyn.fit(pressures(), **BRIEF, **keys)


def test_a_diffusion_of_zero_is_an_error():
    with pytest.raises(ildyn.InputError, match="The diffusion is zero at values"):
        ildyn.fit(pressures(), **BRIEF, diffusion=lambda x, t, p: max(x[0] - 120, 0.0))


def test_a_fit_stops_at_its_limit_of_time_and_says_so():
    keys = {key: value for key, value in BRIEF.items() if key != "sweeps"}
    fit = ildyn.fit(pressures(), **keys, minutes=1e-6)
    assert not fit.converged and "Raise `minutes`" in fit.warnings[0].explanation
    assert ildyn.fit(pressures(), **BRIEF).details["specification"]["minutes"] is None


@pytest.mark.slow
def test_a_variance_that_rises_with_the_state_is_recovered():
    rng, design = np.random.default_rng(0), empty_panel([np.arange(40.0)] * 20, ["a", "b"], "hours")
    points, theta = grid.grid_of(design, 0.01, 0, clock=False), np.tile([0, 0.4, 0.5], (20, 1))
    multiplier, starts = drifts.exponential((0.0,), 2), rng.normal(size=(20, 1))
    path = simulate.draw_path(drifts.ou, points, theta, np.array([0.6]), starts, rng, multiplier)
    panel = replace(design, values=rng.normal(path[points.point_of_row], 0.3, design.values.shape))
    keys = BRIEF | {"factors": {"x": ["a", "b"]}, "draws": 400, "warmup": 400, "resolutions": [2]}
    fit = ildyn.fit(panel, **keys, diffusion="exponential", intercepts="none")
    slope = fit.rows("typical").set_index("row").loc["variance_slope"]
    assert abs(slope.estimate - 0.5) < 3 * slope.se < 0.4
    assert "exp(0.2" in fit.manuscript()["equations"]
    assert "rose linearly with x" in fit.manuscript()["methods"]


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::ildyn.DataWarning")
def test_the_defaults_converge_on_real_blood_pressures(reference):
    time, items = {"column": "DATE.TIME", "unit": "hours"}, ["SYST", "DIAST", "HR"]
    path = reference / "data/hypnos-blood-pressure.csv"
    panel = ildyn.read(path, items=items, person="ID", time=time, series=["VISIT"])
    assert ildyn.fit(panel, kind="latent_sde", factors={"pressure": items}).converged


@pytest.mark.slow
def test_the_chain_does_not_stick_in_the_posteriors_tail():
    draws = algorithms.replicate(20230727, "10-collapsed", 1, 8000).iloc[:, 0].to_numpy()
    moves = np.flatnonzero(np.diff(draws, prepend=np.nan, append=np.nan))
    assert np.diff(moves).max() < 40
