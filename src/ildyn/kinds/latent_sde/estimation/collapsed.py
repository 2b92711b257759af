"""Chains of the collapsed sampler, and the approximation of the posterior that guides them."""

import numpy as np
from scipy.optimize import minimize

from ildyn.arrays import Matrix, Vector
from ildyn.kinds.latent_sde.estimation import chain
from ildyn.kinds.latent_sde.estimation.kernel.collapsed import FREEDOM, log_densities, sweeps
from ildyn.kinds.latent_sde.estimation.kernel.records import (
    Filter,
    Grid,
    Guide,
    Prior,
    SdeSetup,
    State,
)
from ildyn.kinds.latent_sde.estimation.problem import Problem
from ildyn.kinds.latent_sde.estimation.quantities import quantities, split
from ildyn.numerics.sampling.summary import effective_sizes

#: A chain whose own mode is lower than the best by more log density than this starts at the best.
RIVAL = 6.0


def room_for(model: SdeSetup, grid: Grid, prior: Prior) -> Filter:
    nodes, factors, width = len(grid.nodes), len(prior.origin), 1 + len(prior.intercept_scale)
    longest = np.diff(grid.nodes[grid.series[:-1]], append=len(grid.times)).max()
    affine, square = (1 + factors, factors), (nodes, factors, factors)
    shapes = [(longest, *affine), (nodes, *affine), square, (nodes, width, factors), square]
    rows = np.searchsorted(grid.point_of_row, np.append(grid.nodes, len(grid.times)))
    return Filter._make([*map(np.zeros, [*shapes, (len(model.covariates), width, width)]), rows])


def rough_guide(model: SdeSetup, prior: Prior, state: State) -> Guide:
    """Return a guide around the state, with a guess at each parameter's posterior SD."""
    beta, psi, means, loadings, errors, _, _ = split(prior, np.arange(float(len(state.vector))))
    free, others, rows = prior.spread > 0, ~model.anchor, len(model.values) ** -0.5
    variances, spreads = np.append(psi, errors), np.sqrt(prior.mean_variance) / 3
    places = np.concatenate([beta[free], means[others], loadings[others], variances]).astype(int)
    logged = np.isin(places, variances)
    of_loadings = spreads * np.sqrt(prior.loading_ratio) / 10
    scales = [prior.spread[free], spreads[others], of_loadings[others], np.ones(len(variances))]
    root, centre = np.diag(3 * rows * np.concatenate(scales)), state.vector[places]
    centre[logged] = np.log(centre[logged])
    return Guide(places, logged, centre, root, np.linalg.inv(root), np.full(1, 0.5))


class Chain(chain.Chain):
    """Its path is drawn at the nodes alone. The points between them hold nothing of use."""

    def __init__(self, like: chain.Chain, guide: Guide | None = None) -> None:
        super().__init__(like.problem, like.resolution, like.state, like.rng)
        self._room = room_for(self.model, self.grid, self.problem.prior)
        self.guide = guide or rough_guide(self.model, self.problem.prior, self.state)
        self.visited: list[Matrix] = []  # since the guide was last changed

    def advance(self, draws: int, thin: int, tune: bool) -> Matrix:
        state, out = self.state, np.empty((draws, len(self.state.vector)))
        given = self.model, self.grid, self.problem.prior, state, self.guide, self._room
        sweeps((0,) * state.path.shape[1], self.rng, *given, thin, tune, out)
        self.refuse_faults()
        if tune:
            state.tally[:] = 0
        self.visited.append(out[:, self.guide.places])
        self.visited[-1][:, self.guide.logged] = np.log(self.visited[-1][:, self.guide.logged])
        return np.column_stack([values for _, values in quantities(self.problem, out)])

    def finer(self) -> "Chain":
        return Chain(super().finer(), self.guide)

    def heights(self, points: Matrix) -> Vector:
        """Return the log density of each row of free parameters, given the present Σu."""
        kept, out = self.state.vector.copy(), np.empty(len(points))
        given = self.model, self.grid, self.problem.prior, self.state, self.guide, self._room
        log_densities((0,) * self.state.path.shape[1], *given, np.ascontiguousarray(points), out)
        self.state.vector[:] = kept
        self.refuse_faults()
        return np.nan_to_num(out, nan=-np.inf, neginf=-np.inf)

    def mode(self, start: Vector) -> tuple[Vector, float]:
        """Return the highest point that BFGS reaches, and its height."""
        root, nudges = self.guide.root, 1e-5 * np.eye(len(start) + 1, len(start), -1)

        def loss(z: Vector) -> tuple[float, Vector]:
            values = -self.heights(start + (z + nudges) @ root.T)
            if not np.isfinite(values).all():
                return np.inf, np.zeros(len(z))
            return values[0], (values[1:] - values[0]) / 1e-5

        with np.errstate(all="ignore"):
            found = minimize(loss, 0 * start, jac=True, method="BFGS", options={"gtol": 0.01})
        return start + root @ found.x, -found.fun

    def root_at(self, mode: Vector) -> Matrix:
        """Return a root of the covariance in Laplace's approximation, by differences."""
        steps, (rows, columns) = 0.02 * self.guide.root.T, np.triu_indices(len(mode))
        middle, curvature = self.heights(mode[None])[0], np.zeros((len(mode),) * 2)
        along = self.heights(mode + steps) + self.heights(mode - steps) - 2 * middle
        both = steps[rows] + steps[columns]
        across = self.heights(mode + both) + self.heights(mode - both) - 2 * middle
        curvature[rows, columns] = (along[rows] + along[columns] - across) / (2 * 0.02**2)
        values, vectors = np.linalg.eigh(np.nan_to_num(curvature, posinf=0, neginf=0), UPLO="U")
        least = 0.2 * 9 / len(self.model.values)  # no wider than about twice the prior
        return self.guide.root @ vectors / np.sqrt(np.maximum(np.abs(values), least)) @ vectors.T

    def follow(self, centre: Vector, root: Matrix) -> None:
        root, stride = np.ascontiguousarray(root), self.guide.stride
        self.guide = Guide(*self.guide[:2], centre, root, np.linalg.inv(root), stride)
        self.visited = []

    def place(self, point: Vector) -> None:
        values = point.copy()
        values[self.guide.logged] = np.exp(point[self.guide.logged])
        self.state.vector[self.guide.places] = values


def first_chains(problem: Problem, rngs: list[np.random.Generator]) -> list[Chain]:
    """Return chains that start widely around the modes that their random starts lead to."""
    chains = [Chain(chain.first_chain(problem, rng)) for rng in rngs]
    modes = [each.mode(each.guide.centre) for each in chains]
    best = int(np.argmax([height for _, height in modes]))
    (centre, top), root = modes[best], chains[best].root_at(modes[best][0])
    for each, (mode, height) in zip(chains, modes, strict=True):
        each.follow(centre, root)
        near = mode if height > top - RIVAL else centre
        starts = near + np.outer([1.5, 1, 0], root @ each.rng.standard_normal(len(centre)))
        each.place(starts[np.argmax(each.heights(starts) > top - 5 * len(centre))])
    return chains


def finer(chains: list[Chain]) -> list[Chain]:
    """Return the chains on the next grid, moved as far as that moves the mode."""
    coarse, fine = chains[0], [each.finer() for each in chains]
    before = coarse.mode(coarse.guide.centre)[0]
    shift = fine[0].mode(before)[0] - before
    for each, earlier in zip(fine, chains, strict=True):
        point = each.state.vector[each.guide.places]
        point[each.guide.logged] = np.log(point[each.guide.logged])
        each.place(max([point, point + shift], key=lambda trial: each.heights(trial[None])[0]))
        each.follow(earlier.guide.centre + shift, earlier.guide.root)
    return fine


def learn(chains: list[Chain]) -> None:
    """Move the guide to the chains' draws, as far as those differ from it beyond chance."""
    guide = chains[0].guide
    seen = np.array([np.concatenate(each.visited) for each in chains])
    white = (seen[:, seen.shape[1] // 4 :] - guide.centre) @ guide.whitening.T
    flat = white.reshape(-1, len(guide.centre))
    if white.shape[1] < 20 or len(np.unique(flat[:, 0])) < 4 * flat.shape[1]:
        return
    sizes = np.nan_to_num(effective_sizes(white), nan=1.0)
    values, vectors = np.linalg.eigh(np.cov(flat, rowvar=False) * (FREEDOM - 2) / FREEDOM)
    logs = (vectors * np.log(np.maximum(values, 1e-3))) @ vectors.T
    chance = (1 + np.eye(len(sizes))) / np.sqrt(np.outer(sizes, sizes))
    values, vectors = np.linalg.eigh(logs * np.clip(1 - chance / (logs**2 + 1e-300), 0, 1))
    root = guide.root @ (vectors * np.exp(values / 2)) @ vectors.T
    for each in chains:
        each.follow(guide.centre + guide.root @ flat.mean(axis=0), root)
