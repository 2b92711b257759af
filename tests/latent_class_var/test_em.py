"""EM and the standard errors, against the likelihood written out row by row."""

import itertools
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import optimize
from statsmodels.tools.numdiff import approx_fprime, approx_hess
from statsmodels.tsa.api import VAR
from support import class_panel

import ildyn
from ildyn.kinds.latent_class_var.estimation import em, jackknife, starts
from ildyn.kinds.latent_class_var.estimation.problem import Problem
from ildyn.kinds.latent_class_var.likelihood import dense
from ildyn.kinds.latent_class_var.model.simulate import Class
from ildyn.kinds.latent_class_var.model.specification import Specification

MODEL = {"kind": "latent_class_var", "items": ["a", "b"], "covariates": ["x"], "resamples": 0}
EQUAL = [[], ["means"], ["effects"], ["means", "effects"], ["dynamics"], ["innovations"]]


class Dense:
    """A fit's likelihood as a function of its distinct estimates, the last proportion aside."""

    def __init__(self, fit, panel, skip):
        self.table, self.skip = fit.estimates, skip
        shape = panel.n_people, -1, 2
        self.y = panel.values.reshape(shape)
        self.x = np.column_stack([np.ones(panel.n_occasions), panel.covariates["x"]]).reshape(shape)
        rounded = fit.estimates.estimate.round(9).mask(
            fit.estimates.parameter == "class_2.proportion", np.inf
        )
        _, first, self.spread = np.unique(rounded, return_index=True, return_inverse=True)
        self.rows = first[:-1]
        self.at = fit.estimates.estimate.to_numpy()[self.rows]

    def by_person(self, free):
        values, names, classes = np.append(free, 0)[self.spread], self.table.parameter, []
        for k in (1, 2):
            numbers = values[names.str.startswith(f"class_{k}")][1:]
            lags = np.hstack(list(numbers[4:-3].reshape(-1, 2, 2)))
            classes.append(Class(numbers[:4].reshape(2, 2).T, lags, numbers[-3:][[[0, 1], [1, 2]]]))
        densities = dense.log_densities(classes, self.y, self.x, self.skip)
        return dense.loglik(np.array([values[0], 1 - values[0]]), densities)

    def __call__(self, free):
        return self.by_person(free).sum()


@pytest.mark.parametrize(
    "keys",
    [{"equal": equal} for equal in EQUAL]
    + [{"class_lags": [1, 2]}, {"class_lags": [1, 2], "sample": "own"}],
    ids=str,
)
def test_the_fit_is_a_maximum_of_the_papers_likelihood(keys):
    panel = class_panel(people=40, occasions=12)
    fit = ildyn.fit(panel, **MODEL, **keys)
    oracle = Dense(fit, panel, None if "sample" in keys else max(keys.get("class_lags", [1])))
    assert len(oracle.at) == fit.n_parameters
    assert oracle(oracle.at) == pytest.approx(fit.loglik, abs=1e-7)
    assert np.abs(optimize.approx_fprime(oracle.at, oracle, 1e-7)).max() < 0.01


@pytest.mark.parametrize("equal", [[], ["means", "dynamics"]], ids=str)
def test_standard_errors_are_those_of_finite_differences(equal, monkeypatch):
    monkeypatch.setattr(jackknife, "MOST_REFITS", 0)  # Newton steps alone make the sandwich
    panel = class_panel(people=50, occasions=10)  # short, so that memberships are uncertain
    fit = ildyn.fit(panel, **MODEL, equal=equal)
    assert fit.details["selected"]["entropy"] < 0.95
    oracle = Dense(fit, panel, 1)
    inverse = np.linalg.inv(-approx_hess(oracle.at, oracle))
    by_model = np.array(fit.details["model_errors"])[oracle.rows]
    np.testing.assert_allclose(by_model, np.sqrt(np.diag(inverse)), rtol=5e-3)
    influence = approx_fprime(oracle.at, oracle.by_person, centered=True) @ inverse
    rows = fit.estimates.iloc[oracle.rows]
    people = 50 * fit.tables["classes"].proportion.to_numpy()[rows.parameter.str[6].astype(int) - 1]
    expected = np.sqrt((influence**2).sum(axis=0) * (people - 1) / people)
    members = np.take(fit.details["sizes"], rows.parameter.str[6].astype(int) - 1)
    np.testing.assert_allclose(rows.se, np.where(members < 5, by_model, expected), rtol=5e-3)


@pytest.mark.parametrize("lag", [1, 3])
def test_one_class_on_one_series_is_statsmodels_var(lag):
    panel = class_panel(people=1, occasions=300)
    fit = ildyn.fit(panel, kind="latent_class_var", items=["a", "b"], classes=1, lags=lag)
    peer = VAR(panel.values).fit(lag)
    lags = fit.estimates[fit.estimates.parameter.str.contains("lag")]
    assert fit.loglik == pytest.approx(peer.llf, abs=1e-6)
    np.testing.assert_allclose(lags.estimate, peer.coefs.ravel(), atol=1e-6)
    np.testing.assert_allclose(fit.rows("class_1.mean").estimate, peer.mean(), atol=1e-6)
    covariance = fit.rows("class_1.innovation_covariance").estimate
    np.testing.assert_allclose(covariance, peer.sigma_u_mle[np.triu_indices(2)], rtol=1e-6)
    errors = peer.stderr[1:].reshape(lag, 2, 2).swapaxes(1, 2).ravel()
    np.testing.assert_allclose(lags.se, errors * np.sqrt(peer.df_resid / peer.nobs), rtol=1e-4)


def traced(seed, lags, people=14, **keys):
    rng = np.random.default_rng(seed)
    specification = Specification(**MODEL, class_lags=lags, **keys)
    data = Problem(class_panel(people, occasions=15, seed=seed), specification).products
    lags, trace = tuple(specification.class_lags), []
    partitions = list(rng.integers(len(lags), size=(3, people)))
    em.run(data, starts.initial(data, partitions, lags), lags, rng, iterations=25, trace=trace)
    trace.sort()
    return [(a, b) for a, b in itertools.pairwise(trace) if a.start == b.start]


@given(
    seed=st.integers(0, 10**6),
    lags=st.lists(st.integers(1, 3), min_size=1, max_size=4),
    equal=st.sampled_from(EQUAL),
    sample=st.sampled_from(["common", "own"]),
)
def test_em_never_lowers_the_likelihood_outside_a_reset(seed, lags, equal, sample):
    lags = lags[:1] * len(lags) if equal == ["dynamics"] else lags
    pairs = traced(seed, lags, equal=equal, sample=sample)
    assert pairs
    assert [(a, b) for a, b in pairs if not a.reset and b.loglik < a.loglik - 1e-7] == []


def test_a_collapsed_class_is_reset():
    assert any(a.reset and b.loglik < a.loglik for a, b in traced(0, [1] * 4))


@settings(max_examples=15)
@given(
    seed=st.integers(0, 10**6),
    powers=st.tuples(*[st.floats(-4, 4)] * 3),
    shift=st.floats(-1e3, 1e3),
)
def test_with_a_common_sample_memberships_are_free_of_units(seed, powers, shift):
    panel, sizes = class_panel(people=16, occasions=20, seed=seed), 10 ** np.array(powers)
    other = replace(
        panel,
        values=(panel.values + shift) * sizes[:2],
        covariates={"x": panel.covariates["x"] * sizes[2]},
    )
    first, second = (
        ildyn.fit(answers, **MODEL, lags=[1, 2], starts=3) for answers in (panel, other)
    )
    assert first.details["lags"] == second.details["lags"]
    np.testing.assert_allclose(
        *(f.tables["memberships"].class_1 for f in (first, second)), atol=1e-4
    )


def test_with_the_papers_sample_they_are_not():
    panel, keys = class_panel(people=30, occasions=10), {"class_lags": [1, 2], "sample": "own"}
    fits = [ildyn.fit(replace(panel, values=panel.values * c), **MODEL, **keys) for c in (1, 100)]
    assert fits[0].details["sizes"] != fits[1].details["sizes"]
    assert "unequal_samples" in fits[0].warning_names
