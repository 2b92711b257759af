"""A user's own drift or diffusion: loaded, tried in Python, and compiled with checks."""

import runpy
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numba
import numpy as np

from ildyn.arrays import Matrix, Vector
from ildyn.errors import InputError, count, quote
from ildyn.kinds.latent_sde.model.compile_drift import (
    BAD_INDEX,
    NOT_POSITIVE,
    OPTIONS,
    RETURNS_NAN,
    Rule,
)


def load(named: str | Callable[..., Any], key: str) -> Callable[..., Any]:
    """Return the function that a model's `key` gives, running its file if it names one."""
    if callable(named):
        return getattr(named, "py_func", named)
    file, _, name = named.rpartition(":")
    if not Path(file).is_file():
        raise InputError(
            f"There is no file {file}. Give `{key}` a path from the study file's folder."
        )
    try:
        function = runpy.run_path(file).get(name)
    except Exception as error:
        raise InputError(f"{file} fails with {error!r}. Correct it.") from None
    if not callable(function):
        raise InputError(f"{file} defines no function {quote(name)}. Correct `{key}`.")
    return getattr(function, "py_func", function)


def _tried(function: Callable[..., Any], key: str, x: Vector, time: float, theta: Vector) -> Any:
    """Call the function in Python, where a change to its arguments is an error."""
    x, theta = x.copy(), theta.copy()
    x.flags.writeable = theta.flags.writeable = False
    try:
        with np.errstate(all="ignore"):
            numbers = np.asarray(function(x, time, theta), dtype=float)
    except Exception as error:
        raise InputError(
            f"The {key} fails with {error!r}. It is called as {key}(x, t, p), with "
            f"{count(len(x), 'factor')} in x and {count(len(theta), 'parameter')} in p, and may "
            "change neither."
        ) from None
    if numbers.size != len(x):
        raise InputError(
            f"The {key} returns {count(numbers.size, 'number')}. Return one a factor: {len(x)}."
        )
    return numbers


def rule_of(
    function: Callable[..., Any], key: str, states: Matrix, times: Vector, theta: Vector
) -> Rule:
    """Compile `function(x, t, p)`, after trying it at these states and times."""
    factors, parameters, sign = states.shape[1], len(theta), 1.0 if key == "drift" else -1.0
    tried = [_tried(function, key, x, float(time), theta) for x in states for time in times]
    checked = numba.njit(boundscheck=True, **OPTIONS)
    compiled = checked(function)

    def alone(x: Vector, time: float, theta: Vector) -> tuple[float]:
        return (compiled(x, time, theta),)

    each = checked(alone) if tried[0].ndim == 0 else compiled

    @checked
    def write(x: Vector, time: float, theta: Vector, out: Vector) -> None:
        values = each(x, time, theta)
        for k in range(factors):
            out[k] = values[k]

    def rule(x: Vector, time: float, theta: Vector, out: Vector, faults: Vector) -> None:
        fault = 0.0
        try:
            write(x, time, theta, out)
        except Exception:
            fault, out[0] = BAD_INDEX, np.nan
        for k in range(factors if fault == 0 else 0):
            fault = RETURNS_NAN if np.isnan(out[k]) else fault
            fault = NOT_POSITIVE if sign < 0 and out[k] < 0 else fault
        if fault and not faults[0]:
            faults[0], faults[1] = sign * fault, time
            for i in range(factors + parameters):
                faults[2 + i] = x[i] if i < factors else theta[i - factors]
                faults[0] *= abs(faults[2 + i]) < 1e30  # a wild proposal's overflow is no fault

    vector = numba.float64[::1]
    try:
        return numba.njit((vector, numba.float64, vector, vector, vector), **OPTIONS)(rule)
    except numba.errors.NumbaError as error:
        lines = str(error).splitlines()
        reason = next(line for line in lines if line.strip() and "Failed in" not in line)
        raise InputError(
            f"numba cannot compile the {key}: {reason[:200]} Use only arithmetic, `if`, loops, "
            "math and NumPy, and return a float or a tuple of floats (0.0, not 0)."
        ) from None
