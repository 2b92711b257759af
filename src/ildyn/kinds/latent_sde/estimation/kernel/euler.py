"""The drift, and the density of a path under the Euler-Maruyama approximation."""

import math
from typing import Any

import numba
from llvmlite import ir
from numba.extending import intrinsic
from numpy.random import Generator

from ildyn.arrays import Matrix, Vector
from ildyn.kinds.latent_sde.estimation.kernel.records import Grid, SdeSetup, Size, State
from ildyn.numerics.indexing import DATA
from ildyn.numerics.jit import inlined, step


def _call(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    """Emit a call of the C function whose address comes first. It is given arrays' addresses."""
    arguments = [
        builder.extract_value(value, DATA) if isinstance(kind, numba.types.Array) else value
        for kind, value in zip(signature.args[1:], values[1:], strict=True)
    ]
    function = ir.FunctionType(ir.VoidType(), [value.type for value in arguments])
    builder.call(builder.inttoptr(values[0], function.as_pointer()), arguments)
    return context.get_dummy_value()


def _drift_at(_: Any, address: Any, x: Any, time: Any, theta: Any, out: Any) -> Any:
    """Write f(x, time; theta) into `out`, and after it g, if that is not always one."""
    return numba.void(address, x, numba.float64, theta, out), _call


def _drift_along(
    _: Any, address: Any, times: Any, count: Any, theta: Any, origin: Any, out: Any, room: Any
) -> Any:
    """Call what `compile_drift.along_a_series` made."""
    return numba.void(address, times, numba.float64, theta, origin, out, room), _call


drift_at: Any = intrinsic(_drift_at)
drift_along: Any = intrinsic(_drift_along)


@inlined
def log_of(multiplier: float) -> float:
    """Return log g, at no cost where the diffusion is constant."""
    return 0.0 if multiplier == 1 else math.log(multiplier)


@step
def link(model: SdeSetup, coefficients: Matrix, theta: Matrix) -> None:
    """Write each person's drift parameters."""
    for person in range(len(theta)):
        for k in range(len(coefficients)):
            total = 0.0
            for c in range(coefficients.shape[1]):
                total += coefficients[k, c] * model.covariates[person, c]
            theta[person, k] = math.exp(total) if model.logged[k] else total


@inlined
def ends(grid: Grid, series: int) -> tuple[int, int]:
    return grid.nodes[grid.series[series]], grid.nodes[grid.series[series + 1] - 1]


@inlined
def misfit(
    size: Size,
    address: int,
    grid: Grid,
    path: Matrix,
    theta: Vector,
    diffusion: Vector,
    drift: Vector,
    first: int,
    last: int,
    stride: int,
) -> float:
    """Return ½ Σ {(x' - x - fΔ)² / (ψgΔ) + log g} from `first` to `last`, by steps of `stride`."""
    total = 0.0
    for j in range(first, last, stride):
        drift_at(address, path[j], grid.times[j], theta, drift)
        gap = grid.elapsed[j + stride] - grid.elapsed[j]
        for k in range(len(size)):
            innovation, times = (
                path[j + stride, k] - path[j, k] - drift[k] * gap,
                drift[len(size) + k],
            )
            total += innovation**2 / (diffusion[k] * times * gap) + log_of(times)
    return total / 2


@step
def whole_misfit(
    size: Size,
    model: SdeSetup,
    grid: Grid,
    path: Matrix,
    theta: Matrix,
    diffusion: Vector,
    drift: Vector,
    stride: int,
) -> float:
    """Return `misfit` over all series. `theta` has a row of drift parameters for each person."""
    total = 0.0
    for series in range(len(grid.person)):
        (first, last), row = ends(grid, series), theta[grid.person[series]]
        total += misfit(size, model.address, grid, path, row, diffusion, drift, first, last, stride)
    return total


@inlined
def accept(rng: Generator, tally: Matrix, move: int, gain: float) -> bool:
    """Return the Metropolis-Hastings decision on a log ratio. NaN is a refusal."""
    accepted = gain > -rng.standard_exponential()
    tally[move, 0] += accepted
    tally[move, 1] += 1
    return accepted


@inlined
def adapt(state: State, which: int, accepted: bool, aim: float, tune: bool) -> None:
    if tune:
        state.strides[which] *= math.exp(0.15 * (accepted - aim))


@inlined
def copy_rows(size: Size, out: Matrix, source: Matrix, first: int, last: int) -> None:
    for j in range(first, last + 1):
        for k in range(len(size)):
            out[j, k] = source[j, k]
