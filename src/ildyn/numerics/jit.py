"""Decorators for numba kernels."""

import contextlib
from collections.abc import Callable, Iterator
from typing import Any

import numba
from numba.core import cgutils
from numba.core.compiler_lock import global_compiler_lock
from numba.extending import intrinsic

from ildyn.numerics.compiling import steps_with
from ildyn.numerics.indexing import Direct
from ildyn.numerics.kernel_cache import KernelCache, source_digest
from ildyn.numerics.references import by_reference

_OPTIONS: dict[str, Any] = {
    "nogil": True,
    "error_model": "numpy",
    "no_cfunc_wrapper": True,
    # Fused multiply-add only: NaN marks a missing answer, and sums keep their written order.
    "fastmath": {"contract"},
}
_INNER: dict[str, Any] = _OPTIONS | {"_nrt": False, "no_cpython_wrapper": True}

#: A step of a kernel, which only compiled code can call. It may not make arrays, so numba counts
#: no references in it, and views of arrays cost nothing.
step: Any = steps_with(**_INNER)

#: A step that makes arrays.
allocating: Any = steps_with(**_INNER | {"_nrt": True})

#: A step that is merged into its caller, so that loops over a constant size unroll.
inlined: Any = steps_with(forceinline=True, **_INNER)

#: A step that returns a view of an array, which numba allows only where it counts references.
viewing: Any = numba.njit(inline="always", **_INNER)


def _scratch(entry: Any, size: Any) -> Any:
    """Return an unset square matrix of len(size) rows that lives until its caller returns.

    It is on the stack, where nothing can alias it, so the compiler keeps it in registers.
    """
    kind, rows = Direct(entry, 2), len(size)

    def generate(context: Any, builder: Any, *_: Any) -> Any:
        width = context.get_abi_sizeof(context.get_data_type(entry))
        matrix = context.make_array(kind)(context, builder)
        context.populate_array(
            matrix,
            data=cgutils.alloca_once(builder, context.get_data_type(kind.dtype), size=rows**2),
            shape=[context.get_constant(numba.intp, rows)] * 2,
            strides=[context.get_constant(numba.intp, stride) for stride in (width * rows, width)],
            itemsize=width,
            meminfo=None,
        )
        return matrix._getvalue()

    return kind(size), generate


def scratch_of(entry: Any) -> Any:
    """Return the function `scratch(size)` for matrices with entries of this numba type."""

    def scratch(_: Any, size: Any) -> Any:
        return _scratch(entry, size)

    return intrinsic(scratch)


scratch: Any = scratch_of(numba.float64)


@contextlib.contextmanager
def _from_scratch(context: Any) -> Iterator[None]:
    """Set aside the helpers, such as `x ** 2`, that numba has compiled so far in this process.

    Each keeps the options of its first caller. Those that ArviZ's import leaves round otherwise
    than ours, and a sampler's draws would depend on which command had compiled it.
    """
    with global_compiler_lock:
        helpers = context.cached_internal_func
        earlier = helpers.copy()
        helpers.clear()
        try:
            yield
        finally:
            helpers.clear()
            helpers.update(earlier)


class Entry:
    """A kernel that Python calls. It is compiled once for each length of its first argument,
    a tuple, and kept on disk until the source that it comes from changes.

    It is given its further named tuples `by_reference`.
    """

    def __init__(self, function: Callable[..., Any]) -> None:
        body = allocating(function)

        def kernel(size: tuple[int, ...], arguments: Any) -> Any:
            return body(size, *by_reference(arguments))

        kernel.__qualname__ = f"{function.__module__}.{function.__name__}"
        self._kernel = numba.njit(**_OPTIONS)(kernel)
        self._ready: set[int] = set()
        digest = source_digest(function.__module__, __name__)
        name = kernel.__qualname__
        self._cache = self._kernel._cache = KernelCache(name, digest, self._kernel.targetctx)

    def __call__(self, size: tuple[int, ...], *arguments: Any) -> Any:
        if len(size) not in self._ready:
            signature = numba.typeof(size), numba.typeof(arguments)
            with self._cache.turn(signature), _from_scratch(self._kernel.targetctx):
                self._kernel.compile(signature)
            self._ready.add(len(size))
        return self._kernel(size, arguments)
