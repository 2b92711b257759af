"""Contiguous arrays whose entries and rows take little code to reach, and so compile sooner.

numba writes some sixty instructions for each `matrix[i, j]`, most of which its optimiser must
remove again. For this kind of array it writes about ten. Slices are still its own.
"""

import operator
from typing import Any

from numba import types
from numba.core import cgutils
from numba.core.imputils import impl_ret_borrowed
from numba.extending import lower_builtin, lower_cast, models, overload_classmethod, register_model
from numba.np import arrayobj


class Direct(types.Array):
    def __init__(self, dtype: Any, ndim: int, layout: Any = "C") -> None:
        name = f"direct({dtype}, {ndim}d, {layout})"
        aligned = isinstance(dtype, types.Number | types.Boolean)  # lanes lie where NumPy puts them
        super().__init__(dtype, ndim, layout, name=name, aligned=aligned)

    def copy(
        self, dtype: Any = None, ndim: Any = None, layout: Any = None, readonly: Any = None
    ) -> Any:
        """Return the type of a view."""
        return as_direct(super().copy(dtype, ndim, layout, readonly))


def as_direct(kind: Any) -> Any:
    """Return the type that stands for a contiguous array's, and any other type as it is."""
    is_direct = isinstance(kind, types.Array) and kind.mutable and kind.layout != "A"
    return Direct(kind.dtype, kind.ndim, kind.layout) if is_direct else kind


_ALLOCATE: Any = arrayobj.intrin_alloc


@overload_classmethod(Direct, "_allocate")
def _allocate(kind: Any, size: Any, alignment: Any) -> Any:
    def allocate(kind: Any, size: Any, alignment: Any) -> Any:
        return _ALLOCATE(size, alignment)

    return allocate


register_model(Direct)(models.ArrayModel)
for _pair in [(Direct, types.Array), (types.Array, Direct), (Direct, Direct)]:
    lower_cast(*_pair)(lambda _, __, ___, ____, array: array)

#: Where numba's description of an array keeps these.
_OWNER, _ITEMS, _WIDTH, DATA, _SHAPE, _STRIDES = 0, 2, 3, 4, 5, 6


def _address(context: Any, builder: Any, kinds: Any, array: Any, index: Any) -> Any:
    """Return the address at these whole numbers, or None if numba must find it."""
    kind, several = kinds[0], isinstance(kinds[1], types.BaseTuple)
    index_kinds = list(kinds[1]) if several else [kinds[1]]
    is_whole = all(isinstance(each, types.Integer) for each in index_kinds)
    is_entry = len(index_kinds) == kind.ndim
    if context.enable_boundscheck or not is_whole or not (is_entry or kind.layout == "C"):
        return None
    given = cgutils.unpack_tuple(builder, index, len(index_kinds)) if several else [index]
    offset = None
    for axis in range(kind.ndim) if kind.layout == "C" else reversed(range(kind.ndim)):
        length = builder.extract_value(array, [_SHAPE, axis])
        offset = offset and builder.mul(offset, length)
        if axis < len(given):
            at = context.cast(builder, given[axis], index_kinds[axis], types.intp)
            at = builder.select(
                builder.icmp_signed("<", at, at.type(0)), builder.add(at, length), at
            )
            offset = builder.add(offset, at) if offset else at
    return builder.gep(builder.extract_value(array, DATA), [offset], inbounds=True)


@lower_builtin(operator.getitem, Direct, types.Integer)
@lower_builtin(operator.getitem, Direct, types.BaseTuple)
def _get(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    kind, result, array = signature.args[0], signature.return_type, values[0]
    if (address := _address(context, builder, signature.args, *values)) is None:
        if isinstance(signature.args[1], types.BaseTuple):
            return arrayobj.getitem_array_tuple(context, builder, signature, values)
        return arrayobj.getitem_arraynd_intp(context, builder, signature, values)
    if not isinstance(result, types.Array):
        return arrayobj.load_item(context, builder, kind, address)
    width = builder.extract_value(array, _WIDTH)
    view = view_of(context, builder, result, array, kind.ndim - result.ndim, address, width)
    return impl_ret_borrowed(context, builder, result, view)


def view_of(
    context: Any, builder: Any, kind: Any, array: Any, first: int, data: Any, width: Any
) -> Any:
    """Emit an array at `data`, with entries of `width` bytes and `array`'s axes from `first` on."""
    view, items = context.get_value_type(kind)(None), context.get_constant(types.intp, 1)
    for axis in range(kind.ndim):
        for part in (_STRIDES, _SHAPE):
            value = builder.extract_value(array, [part, first + axis])
            view = builder.insert_value(view, value, [part, axis])
        items = builder.mul(items, value)
    owner = builder.extract_value(array, _OWNER)
    for part, value in {_OWNER: owner, _ITEMS: items, _WIDTH: width, DATA: data}.items():
        view = builder.insert_value(view, value, part)
    return view


@lower_builtin(operator.setitem, Direct, types.Integer, types.Any)
@lower_builtin(operator.setitem, Direct, types.BaseTuple, types.Any)
def _set(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    kind, index, given = signature.args
    is_entry = (len(index) if isinstance(index, types.BaseTuple) else 1) == kind.ndim
    address = _address(context, builder, signature.args, *values[:2]) if is_entry else None
    if address is None:
        return arrayobj.setitem_array(context, builder, signature, values)
    value = context.cast(builder, values[2], given, kind.dtype)
    arrayobj.store_item(context, builder, kind, value, address)
    return context.get_dummy_value()
