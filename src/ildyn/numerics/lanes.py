"""A number for each of several people at once, in one vector register.

One person's filter is a chain of small dependent steps, which leaves most of a processor idle.
A `Lanes` value acts like a float, but holds one for each of `LANES` people, so the kernel is
written for one person and runs for several, or for several draws of one person's parameters.
Python stores it as a last axis of that length.
"""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core.typeconv import Conversion
from numba.extending import (
    intrinsic,
    lower_builtin,
    lower_cast,
    models,
    register_model,
    type_callable,
)

from ildyn.numerics.indexing import DATA, Direct, view_of
from ildyn.numerics.jit import scratch_of
from ildyn.numerics.references import Reference, field, refer

LANES = 8

#: In annotations: a value in lanes, or a float that all lanes share.
Lanes = Any

_VECTOR = ir.VectorType(ir.DoubleType(), LANES)


class LanesType(types.Type):
    def __init__(self) -> None:
        super().__init__(name="Lanes")

    def can_convert_from(self, _: Any, other: Any) -> Any:
        return Conversion.safe if other == types.float64 else None

    def unify(self, _: Any, other: Any) -> Any:
        return self if other == types.float64 else None


_LANES = LanesType()
register_model(LanesType)(lambda manager, kind: models.PrimitiveModel(manager, kind, _VECTOR))


def _spread(builder: Any, value: Any) -> Any:
    if value.type == _VECTOR:
        return value
    vector = _VECTOR(ir.Undefined)
    for position in range(LANES):
        vector = builder.insert_element(vector, value, ir.IntType(32)(position))
    return vector


lower_cast(types.float64, LanesType)(lambda _, builder, __, ___, value: _spread(builder, value))


def _define(function: Any, instruction: str) -> None:
    pairs = [(_LANES, _LANES), (_LANES, types.float64), (types.float64, _LANES)]
    type_callable(function)(lambda _: lambda a, b: _LANES if (a, b) in pairs else None)

    def generate(_: Any, builder: Any, __: Any, values: Any) -> Any:
        return getattr(builder, instruction)(*(_spread(builder, value) for value in values))

    for pair in pairs:
        lower_builtin(function, *pair)(generate)


for _name, _instruction in {"add": "fadd", "sub": "fsub", "mul": "fmul", "truediv": "fdiv"}.items():
    _define(getattr(operator, _name), _instruction)
    _define(getattr(operator, f"i{_name}"), _instruction)


#: numba calls these with a typing context first, which their callers do not pass.
_compiled: Callable[[Any], Any] = intrinsic


def _emitting(signature: Any, emit: Callable[..., Any]) -> Any:
    return signature, lambda _, builder, __, values: emit(builder, *values)


def of_one_value(emit: Callable[[Any, Any], Any]) -> Any:
    """Return the function of one value in lanes whose LLVM code `emit(builder, value)` writes."""

    def typed(_: Any, value: Any) -> Any:
        return _emitting(_LANES(_LANES), emit)

    return _compiled(typed)


@_compiled
def if_above(_: Any, first: Any, second: Any, then: Any, otherwise: Any) -> Any:
    """In each lane: `then` if first > second, and `otherwise` if not, or if either is NaN."""
    return _emitting(
        _LANES(*[_LANES] * 4),
        lambda builder, a, b, *choices: builder.select(builder.fcmp_ordered(">", a, b), *choices),
    )


@_compiled
def any_above(_: Any, first: Any, second: Any) -> Any:
    """Return whether first > second in some lane."""

    def emit(builder: Any, a: Any, b: Any) -> Any:
        bits = builder.bitcast(builder.fcmp_ordered(">", a, b), ir.IntType(LANES))
        return builder.icmp_unsigned("!=", bits, bits.type(0))

    return _emitting(types.boolean(_LANES, _LANES), emit)


@_compiled
def lane(_: Any, value: Any, position: Any) -> Any:
    """Return one lane's number."""
    return _emitting(types.float64(_LANES, types.intp), ir.IRBuilder.extract_element)


@_compiled
def with_lane(_: Any, value: Any, number: Any, position: Any) -> Any:
    """Return the value with one lane's number replaced."""
    return _emitting(_LANES(_LANES, types.float64, types.intp), ir.IRBuilder.insert_element)


@_compiled
def in_lanes(_: Any, given: Any) -> Any:
    """Refer to a named tuple of contiguous float arrays, with their last axes as lanes."""
    record = given.record if isinstance(given, Reference) else given
    kinds = [Direct(_LANES, array.ndim - 1) for array in record]
    result = types.BaseTuple.from_types(kinds, record.instance_class)

    def generate(context: Any, builder: Any, _: Any, values: Any) -> Any:
        views = []
        for position, kind in enumerate(kinds):
            if isinstance(given, Reference):
                array = field(context, builder, given, values[0], position)
            else:
                array = builder.extract_value(values[0], position)
            data = builder.bitcast(builder.extract_value(array, DATA), _VECTOR.as_pointer())
            width = context.get_constant(types.intp, 8 * LANES)
            views.append(view_of(context, builder, kind, array, 0, data, width))
        return refer(builder, context.make_tuple(builder, result, views))

    return Reference(result)(given), generate


scratch: Any = scratch_of(_LANES)
