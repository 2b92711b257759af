import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.optimize import approx_fprime
from support import TRUTH, TWO_FACTORS, simulated_panel

from ildyn.kinds.ou_factor.estimation.problem import Problem
from ildyn.kinds.ou_factor.model.coordinates import Coordinates
from ildyn.kinds.ou_factor.model.process import stationary_covariance
from ildyn.kinds.ou_factor.model.specification import Specification

PANEL = simulated_panel(people=8, occasions=6)

specifications = st.builds(
    Specification,
    factors=st.sampled_from([TWO_FACTORS, {"f": ["a", "b"], "g": ["c"], "h": ["d"]}]),
    means=st.sampled_from(["free", "zero"]),
    intercepts=st.sampled_from(["diagonal", "factor", "full", "none"]),
    diffusion=st.sampled_from(["diagonal", "full"]),
)


def anywhere(coordinates, seed):
    rng = np.random.default_rng(seed)
    return rng.uniform(0.4, 1.2, coordinates.size) * rng.choice([-1, 1], coordinates.size)


@given(specifications, st.integers(0, 1000))
def test_every_vector_is_a_stable_process_with_unit_variances(specification, seed):
    coordinates = Coordinates(specification)
    vector = anywhere(coordinates, seed)
    model, volatility = coordinates.parameters(vector), coordinates.split(vector).volatility
    assert_allclose(stationary_covariance(model.drift, volatility @ volatility.T), model.stationary)
    assert_allclose(np.diag(model.stationary), 1)


@given(specifications, st.integers(0, 1000))
def test_gradient_equals_finite_differences_and_signs_do_not_matter(specification, seed):
    problem = Problem(PANEL, specification)
    vector = anywhere(problem.coordinates, seed)
    value, gradient = problem(vector)
    forward, backward = (approx_fprime(vector, lambda v: problem(v)[0], h) for h in (1e-6, -1e-6))
    assert_allclose(gradient, (forward + backward) / 2, rtol=1e-5, atol=1e-4)
    oriented = problem.oriented(vector)
    assert problem(oriented)[0] == pytest.approx(value)
    assert (problem.parameters(oriented).loadings[specification.anchors].diagonal() > 0).all()


def test_the_papers_model_has_coordinates():
    coordinates = Coordinates(Specification(factors=TWO_FACTORS))
    for found, truth in zip(coordinates.parameters(coordinates.vector(TRUTH)), TRUTH, strict=True):
        assert_allclose(found, truth, atol=1e-12)


@pytest.mark.parametrize(("sizes", "count"), [([18], 55), ([9, 9], 58), ([6, 3, 9], 63)])
def test_parameter_counts_are_those_of_supplementary_table_13(sizes, count):
    factors = {f"f{j}": [f"{j}-{k}" for k in range(size)] for j, size in enumerate(sizes)}
    assert Coordinates(Specification(factors=factors, means="zero")).size == count
