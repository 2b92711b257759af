"""One Markov chain on one grid, and its way to the next finer grid."""

from typing import NamedTuple

import numpy as np

from ildyn.arrays import Matrix, Vector
from ildyn.errors import InputError
from ildyn.kinds.latent_sde.estimation.kernel import records
from ildyn.kinds.latent_sde.estimation.kernel.records import Grid, Pool, Prior, SdeSetup, State
from ildyn.kinds.latent_sde.estimation.kernel.sweep import drifts, sweeps
from ildyn.kinds.latent_sde.estimation.problem import Problem
from ildyn.kinds.latent_sde.estimation.quantities import quantities, split
from ildyn.kinds.latent_sde.model import compile_drift, grid

#: The most numbers that one chain keeps for the next resolution's cross-resolution moves.
POOL_NUMBERS = 12_000_000


def new_state(prior: Prior, vector: Vector, path: Matrix) -> State:
    (count, _), factors = prior.spread.shape, path.shape[1]
    strides = np.concatenate([0.1 * prior.spread[:, 0], np.full(4 * factors, 0.1), [0.5]])
    buffer = compile_drift.buffer(factors, count)
    tally = np.zeros((len(records.MOVES), 2))
    return State(vector, *split(prior, vector), path, strides, tally, buffer)


def no_pool(state: State) -> Pool:
    return Pool(np.empty((0, len(state.vector))), np.empty((0, *state.path.shape)))


def advance(
    rng: np.random.Generator,
    model: SdeSetup,
    points: Grid,
    prior: Prior,
    state: State,
    draws: int,
    thin: int,
    tune: bool = False,
    pool: Pool | None = None,
) -> Matrix:
    """Run the sampler in place, and return the parameters after every `thin` sweeps."""
    out, size = np.empty((draws, len(state.vector))), (0,) * state.path.shape[1]
    sweeps(size, rng, model, points, prior, state, pool or no_pool(state), thin, tune, out)
    return out


class Snapshot(NamedTuple):
    vector: Vector
    at_rows: Matrix  # x


class Chain:
    def __init__(
        self,
        problem: Problem,
        resolution: int,
        state: State,
        rng: np.random.Generator,
        pool: Pool | None = None,
    ) -> None:
        self.problem = problem
        self.resolution = resolution
        self.state = state
        self.rng = rng
        self._pool = pool
        self.model, self.grid = problem.model(), problem.grid(resolution)
        self.keys = list(dict(quantities(problem, state.vector[None])))
        self._kept: list[tuple[Vector, Matrix]] = []
        specification = problem.specification
        is_coarse = resolution < specification.resolutions[-1]
        feeds_next = is_coarse and specification.algorithm == "multiresolution"
        self._keep_every = -(-specification.draws * state.path.size // POOL_NUMBERS) * feeds_next

    def advance(self, draws: int, thin: int, tune: bool) -> Matrix:
        every, found = (not tune and self._keep_every) or draws, []
        for done in range(0, draws, every):
            arguments = self.rng, self.model, self.grid, self.problem.prior, self.state
            found.append(advance(*arguments, min(every, draws - done), thin, tune, self._pool))
            if self._keep_every and not tune:
                self._kept.append((self.state.vector.copy(), self.state.path.copy()))
        self.refuse_faults()
        if tune:
            self.state.tally[:] = 0
        named = quantities(self.problem, np.concatenate(found))
        return np.column_stack([values for _, values in named])

    def snapshot(self) -> Snapshot:
        at_rows = self.state.path[self.grid.point_of_row].astype(np.float32)
        return Snapshot(self.state.vector.copy(), at_rows)

    def finer(self) -> "Chain":
        """Return the chain that goes on from here at the next resolution."""
        fine, state = self.problem.grid(self.resolution + 1), self.state
        path = grid.refined(self.grid, fine, state.path, state.diffusion, self.rng)
        pool = Pool(*map(np.array, zip(*self._kept, strict=True))) if self._kept else None
        state, self._kept = state._replace(path=path, tally=np.zeros_like(state.tally)), []
        return Chain(self.problem, self.resolution + 1, state, self.rng, pool)

    def drift(self, path: Matrix) -> Matrix:
        """Return f at every point of a path, under the present parameters."""
        linear, out = self.model.covariates @ self.state.coefficients.T, np.empty(path.shape)
        linear[:, self.model.logged] = np.exp(linear[:, self.model.logged])
        person, size = grid.person_of_point(self.grid), (0,) * path.shape[1]
        buffer = self.state.drift
        drifts(size, self.model.address, path, self.grid.times, linear, person, buffer, out)
        self.refuse_faults()
        return out

    def refuse_faults(self) -> None:
        parameters = list(self.problem.unknowns)
        compile_drift.refuse_faults(self.state.drift, self.problem.factors, parameters)
        is_own = "diffusion" in self.problem.specification.own_functions
        if is_own and not np.isfinite(self.state.diffusion).all():
            raise InputError(
                "The diffusion is zero at values that the factors take. It must be above zero for "
                "every x, as exp(...) is."
            )


def first_chain(problem: Problem, rng: np.random.Generator) -> Chain:
    """Return a chain on the coarsest grid, from a random start and a path through the data."""
    prior, model, resolution = problem.prior, problem.model(), problem.specification.resolutions[0]
    values, between = model.values, []
    if prior.people:
        intercepts = np.nan_to_num(problem.panel.person_means() - prior.means)
        values = values - intercepts[model.person]
        covariance = np.diag(intercepts.var(axis=0) + prior.intercept_scale)
        between = [intercepts.ravel(), covariance.ravel()]
    points, variances = problem.grid(resolution), np.nanvar(values, axis=0)
    gap, anchors = np.median(problem.panel.positive_gaps()), problem.specification.anchors
    diffusion = variances[anchors] / gap * rng.uniform(0.1, 0.6, len(prior.origin))
    coefficients = prior.centre + 0.3 * prior.spread * rng.standard_normal(prior.spread.shape)
    loadings = 1.0 * model.anchor
    errors = variances * np.where(model.anchor, rng.uniform(0.1, 0.5, len(variances)), 1)
    shared = [coefficients.ravel(), diffusion, prior.means, loadings, errors]
    vector = np.concatenate([*shared, *between])
    nodes, rows = np.unique(points.point_of_row, return_index=True)
    seen = values[rows][:, anchors]
    path = grid.through(points, nodes, np.where(np.isnan(seen), prior.origin, seen))
    # A straight path would tell ψ that it is nearly zero.
    steps = np.maximum(np.diff(points.elapsed, prepend=0), 0)[:, None]
    path += np.sqrt(steps * diffusion / 2) * rng.standard_normal(path.shape)
    chain = Chain(problem, resolution, new_state(prior, vector, path), rng)
    chain.drift(path)
    return chain
