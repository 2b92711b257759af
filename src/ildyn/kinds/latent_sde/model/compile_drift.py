"""Turn a drift into a C function that the sampler can call: (x, time, θ, out)."""

import ctypes
import functools
import runpy
from collections.abc import Callable
from typing import Any

import numba
import numpy as np
from numba import types

from ildyn.arrays import Matrix, Vector
from ildyn.errors import InputError, count, quote
from ildyn.kinds.latent_sde.model import drifts
from ildyn.kinds.latent_sde.model.specification import Specification

_NUMBERS = types.CPointer(types.float64)
_SIGNATURE = types.void(_NUMBERS, types.float64, _NUMBERS, _NUMBERS)
_OPTIONS: dict[str, Any] = {"error_model": "numpy", "fastmath": {"contract"}}


def buffer(factors: int, parameters: int) -> Vector:
    """Return room for the drift's value, then for a flag and the t, x and θ of its first NaN."""
    return np.zeros(2 * factors + 2 + parameters)


@functools.cache
def built_in(name: str, factors: int, parameters: int) -> Any:
    component = numba.njit(forceinline=True, **_OPTIONS)(drifts.FUNCTIONS[name])

    def drift(x: Any, time: float, theta: Any, out: Any) -> None:
        for k in range(factors):
            out[k] = component(numba.carray(x, factors), time, numba.carray(theta, parameters), k)

    return numba.cfunc(_SIGNATURE, **_OPTIONS)(drift)


def evaluate(compiled: Any, x: Vector, time: float, theta: Vector) -> Vector:
    """Return a compiled drift's value, from Python."""
    out, numbers = buffer(len(x), len(theta)), ctypes.POINTER(ctypes.c_double)
    at_x, at_theta, at_out = (array.ctypes.data_as(numbers) for array in (x, theta, out))
    compiled.ctypes(at_x, time, at_theta, at_out)
    return out[: len(x)]


def load(specification: Specification) -> Callable[..., Any]:
    """Return the user's function, running its file if the study names one."""
    if callable(specification.drift):
        return getattr(specification.drift, "py_func", specification.drift)
    path, name = specification.files[0], specification.drift.rpartition(":")[2]
    if not path.is_file():
        raise InputError(
            f"There is no file {path}. Give `drift` a path from the study file's folder."
        )
    try:
        function = runpy.run_path(str(path)).get(name)
    except Exception as error:
        raise InputError(f"{path} fails with {error!r}. Correct it.") from None
    if not callable(function):
        raise InputError(f"{path} defines no function {quote(name)}. Correct `drift`.")
    return getattr(function, "py_func", function)


def _tried(function: Callable[..., Any], x: Vector, time: float, theta: Vector) -> Any:
    """Call the drift in Python, where a wrong index or a change to its arguments is an error."""
    x, theta = x.copy(), theta.copy()
    x.flags.writeable = theta.flags.writeable = False
    try:
        with np.errstate(all="ignore"):
            value = function(x, time, theta)
            numbers = np.asarray(value, dtype=float)
    except Exception as error:
        raise InputError(
            f"The drift fails with {error!r}. It is called as drift(x, t, p), with "
            f"{count(len(x), 'factor')} in x and {count(len(theta), 'parameter')} in p, and may "
            "change neither."
        ) from None
    if numbers.size != len(x):
        raise InputError(
            f"The drift returns {count(numbers.size, 'number')}. Return one a factor: {len(x)}."
        )
    return numbers


def users(function: Callable[..., Any], states: Matrix, times: Vector, theta: Vector) -> Any:
    """Compile `function(x, t, p)`, after trying it at these states and times."""
    factors, parameters = states.shape[1], len(theta)
    values = [_tried(function, x, float(time), theta) for x in states for time in times]
    compiled, single = numba.njit(**_OPTIONS)(function), values[0].ndim == 0

    def alone(x: Vector, time: float, theta: Vector) -> tuple[float]:
        return (compiled(x, time, theta),)

    each = numba.njit(**_OPTIONS)(alone) if single else compiled

    def drift(x: Any, time: float, theta: Any, out: Any) -> None:
        values = each(numba.carray(x, factors), time, numba.carray(theta, parameters))
        for k in range(factors):
            out[k] = values[k]
            if np.isnan(out[k]) and not out[factors]:
                out[factors], out[factors + 1] = 1.0, time
                for i in range(factors + parameters):
                    out[factors + 2 + i] = x[i] if i < factors else theta[i - factors]
                for i in range(factors + parameters):  # an overflow in a wild proposal is no fault
                    out[factors] *= abs(out[factors + 2 + i]) < 1e30

    try:
        return numba.cfunc(_SIGNATURE, **_OPTIONS)(drift)
    except numba.errors.NumbaError as error:
        lines = str(error).splitlines()
        reason = next(line for line in lines if line.strip() and "Failed in" not in line)
        raise InputError(
            f"numba cannot compile the drift: {reason[:200]} Use only arithmetic, `if`, loops, "
            "math and NumPy, and return a float or a tuple of floats (0.0, not 0)."
        ) from None


def refuse_nan(drift: Vector, factors: list[str], parameters: list[str]) -> None:
    """Raise an `InputError` if this `buffer` records that a user's drift has returned NaN."""
    if drift[len(factors)]:
        values = zip(["t", *factors, *parameters], drift[len(factors) + 1 :], strict=True)
        raise InputError(
            "The drift returns NaN at "
            f"{', '.join(f'{name} = {value:.4g}' for name, value in values)}. It must give a "
            "number for every x; mark a parameter that cannot be negative with `positive: true`."
        )
