"""Records that a kernel's steps take by reference.

numba passes a named tuple of arrays as hundreds of separate words, and counts the references of
each array at each call. Those words were most of what had to be compiled. A step that is given
a `Reference` reads the same fields through one pointer.
"""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.imputils import impl_ret_borrowed
from numba.core.typing.templates import AttributeTemplate
from numba.extending import infer_getattr, intrinsic, lower_getattr_generic, models, register_model

from ildyn.numerics.indexing import as_direct


class Reference(types.Type):
    def __init__(self, record: Any) -> None:
        self.record = record
        super().__init__(name=f"Reference({record})")

    @property
    def key(self) -> Any:
        """Two records may have one name, so the name does not tell references apart."""
        return self.record

    @property
    def mangling_args(self) -> tuple[str, tuple[()]]:
        """Keep the names of compiled functions short."""
        return f"{self.record.instance_class.__name__}{vars(self)['_code']}", ()


@register_model(Reference)
class _Pointer(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Reference) -> None:
        super().__init__(manager, kind, ir.IntType(8).as_pointer())


@infer_getattr
class _Fields(AttributeTemplate):
    key = Reference

    def generic_resolve(self, kind: Reference, name: str) -> Any:  # type: ignore[override]
        return as_direct(dict(zip(kind.record.fields, kind.record, strict=True)).get(name))


@lower_getattr_generic(Reference)
def _field(context: Any, builder: Any, kind: Reference, pointer: Any, name: str) -> Any:
    return field(context, builder, kind, pointer, kind.record.fields.index(name))


def field(context: Any, builder: Any, kind: Reference, pointer: Any, position: int) -> Any:
    """Emit code that reads a field. It counts no reference, so an array comes without its owner."""
    whole = builder.bitcast(pointer, context.get_value_type(kind.record).as_pointer())
    value = builder.load(cgutils.gep_inbounds(builder, whole, 0, position))
    # No store to an array's entries can change the record, so loops need not read it again.
    value.set_metadata("invariant.load", builder.module.add_metadata([]))
    if isinstance(kind.record[position], types.Array):
        return builder.insert_value(value, value.type.elements[0](None), 0)
    return impl_ret_borrowed(context, builder, kind.record[position], value)


def refer(builder: Any, value: Any) -> Any:
    """Emit code that puts a named tuple on the stack, and return the `Reference` to it."""
    pointer = builder.bitcast(cgutils.alloca_once_value(builder, value), ir.IntType(8).as_pointer())
    # This empty instruction hides where the pointer leads, so no read moves above the store.
    hiding = ir.FunctionType(pointer.type, [pointer.type])
    return builder.asm(hiding, "", "=r,0,~{memory}", [pointer], side_effect=True)


def _referred(kind: Any) -> Any:
    return Reference(kind) if isinstance(kind, types.BaseNamedTuple) else kind


def _by_reference(_: Any, values: Any) -> Any:
    """Return a tuple with references in place of its named tuples.

    They keep no array alive, so the arrays must be among those that Python gave the kernel.
    """
    result = types.Tuple([_referred(kind) for kind in values])

    def generate(context: Any, builder: Any, _: Any, given: Any) -> Any:
        pairs = zip(result, cgutils.unpack_tuple(builder, given[0], len(values)), strict=True)
        parts = [
            refer(builder, part) if isinstance(kind, Reference) else part for kind, part in pairs
        ]
        return impl_ret_borrowed(
            context, builder, result, context.make_tuple(builder, result, parts)
        )

    return result(values), generate


by_reference: Any = intrinsic(_by_reference)
