"""Turn a drift, and any diffusion that depends on the state, into C functions for the sampler."""

import ctypes
import functools
from collections.abc import Callable
from typing import Any

import numba
import numpy as np
from numba import types

from ildyn.arrays import Vector
from ildyn.errors import InputError
from ildyn.numerics.jit import scratch

_NUMBERS = types.CPointer(types.float64)
OPTIONS: dict[str, Any] = {"error_model": "numpy", "fastmath": {"contract"}}

#: What a user's function can do wrong as the sampler runs.
RETURNS_NAN, BAD_INDEX, NOT_POSITIVE = 1.0, 2.0, 3.0

#: Compiled: (x, time, θ, out, faults) writes one number a factor. `faults` has a flag, which is
#: negative for the diffusion, and then the t, x and θ at which it was set.
Rule = Any


def buffer(factors: int, parameters: int) -> Vector:
    """Return room for f, for the multipliers g of ψ, and for a rule's `faults`."""
    return np.concatenate([np.zeros(factors), np.ones(factors), np.zeros(2 + factors + parameters)])


@functools.cache
def rule_of(function: Callable[..., Any], factors: int) -> Rule:
    """Return the rule of a built-in function, which gives one component at a time."""
    component = numba.njit(forceinline=True, **OPTIONS)(function)

    def rule(x: Vector, time: float, theta: Vector, out: Vector, _: Vector) -> None:
        for k in range(factors):
            out[k] = component(x, time, theta, k)

    return numba.njit(forceinline=True, **OPTIONS)(rule)


@functools.cache
def at_a_point(drift: Rule, diffusion: Rule | None, factors: int, parameters: int) -> Any:
    """Return the C function (x, time, θ, buffer)."""
    varies, second, length = diffusion is not None, diffusion or drift, 3 * factors + 2 + parameters

    def both(x: Any, time: float, theta: Any, out: Any) -> None:
        state, given, whole = (
            numba.carray(x, factors),
            numba.carray(theta, parameters),
            numba.carray(out, length),
        )
        drift(state, time, given, whole, whole[2 * factors :])
        if varies:
            second(state, time, given, whole[factors:], whole[2 * factors :])

    return numba.cfunc(types.void(_NUMBERS, types.float64, _NUMBERS, _NUMBERS), **OPTIONS)(both)


@functools.cache
def along_a_series(drift: Rule, factors: int, parameters: int) -> Any:
    """Return the C function (times, count, θ, origin, out, buffer) of a drift that is linear in x.

    For each time, `out` gets f at `origin` and then f's slope in each factor. Side by side in one
    loop, those values share whatever depends on the time alone.
    """
    size, length = (0,) * (factors + 1), 3 * factors + 2 + parameters

    def pieces(times: Any, count: float, theta: Any, origin: Any, out: Any, room: Any) -> None:
        given, faults = numba.carray(theta, parameters), numba.carray(room, length)[2 * factors :]
        states, values = scratch(size), scratch(size)
        for a in range(factors + 1):
            for k in range(factors):
                states[a, k] = origin[k] + (a == k + 1)
        for j in range(int(count)):
            time = times[j]
            for a in range(factors + 1):
                drift(states[a, :factors], time, given, values[a], faults)
            for a in range(factors + 1):
                for k in range(factors):
                    slope = values[a, k] - values[0, k]
                    out[(j * (factors + 1) + a) * factors + k] = slope if a else values[0, k]

    return numba.cfunc(types.void(_NUMBERS, types.float64, *[_NUMBERS] * 4), **OPTIONS)(pieces)


def evaluate(compiled: Any, x: Vector, time: float, theta: Vector) -> Vector:
    """Return f and then g, from Python. `compiled` is what `at_a_point` returned."""
    out, numbers = buffer(len(x), len(theta)), ctypes.POINTER(ctypes.c_double)
    at_x, at_theta, at_out = (array.ctypes.data_as(numbers) for array in (x, theta, out))
    compiled.ctypes(at_x, time, at_theta, at_out)
    return out[: 2 * len(x)]


def refuse_faults(room: Vector, factors: list[str], parameters: list[str]) -> None:
    """Raise an `InputError` if this `buffer` records a fault of a user's function."""
    flag, *numbers = room[2 * len(factors) :]
    if not flag:
        return
    values = zip(["t", *factors, *parameters], numbers, strict=True)
    place = ", ".join(f"{name} = {value:.4g}" for name, value in values)
    fault, remedy = {
        RETURNS_NAN: (
            "returns NaN",
            "It must give a number for every x; mark a parameter that cannot be negative with "
            "`positive: true`.",
        ),
        BAD_INDEX: (
            "uses an index out of range, or fails otherwise,",
            f"The last index of x is {len(factors) - 1}, and that of p is {len(parameters) - 1}.",
        ),
        NOT_POSITIVE: ("is not positive", "It must be above zero for every x, as exp(...) is."),
    }[abs(flag)]
    raise InputError(f"The {'drift' if flag > 0 else 'diffusion'} {fault} at {place}. {remedy}")
