"""Decorators for numba kernels, with a cache that is safe to share and never stale."""

import contextlib
import functools
import hashlib
import inspect
import os
import threading
from collections.abc import Callable, Sequence
from pathlib import Path
from types import ModuleType
from typing import Any

import numba
import platformdirs
from filelock import FileLock
from numba.core import cgutils
from numba.extending import intrinsic
from threadpoolctl import ThreadpoolController

_OPTIONS: dict[str, Any] = {
    "nogil": True,
    "error_model": "numpy",
    "no_cfunc_wrapper": True,
    # Fused multiply-add only: NaN marks a missing answer, and sums keep their written order.
    "fastmath": {"contract"},
}
_INNER: dict[str, Any] = _OPTIONS | {"_nrt": False, "no_cpython_wrapper": True}
_COUNTED: dict[str, Any] = _INNER | {"_nrt": True}

#: A step that allocates nothing. Without reference counts, array views cost nothing.
step: Any = numba.njit(**_INNER)

#: A step that makes arrays.
allocating: Any = numba.njit(**_COUNTED)

#: A step that is merged into its caller, so that loops over a constant size unroll.
inlined: Any = numba.njit(forceinline=True, **_INNER)


def _scratch(_: Any, size: Any) -> Any:
    """Return an unset square matrix of len(size) rows that lives until its caller returns.

    It is on the stack, where nothing can alias it, so the compiler keeps it in registers.
    """
    kind, rows = numba.float64[:, ::1], len(size)

    def generate(context: Any, builder: Any, *_: Any) -> Any:
        matrix = context.make_array(kind)(context, builder)
        context.populate_array(
            matrix,
            data=cgutils.alloca_once(builder, context.get_data_type(kind.dtype), size=rows**2),
            shape=[context.get_constant(numba.intp, rows)] * 2,
            strides=[context.get_constant(numba.intp, stride) for stride in (8 * rows, 8)],
            itemsize=8,
            meminfo=None,
        )
        return matrix._getvalue()

    return kind(size), generate


scratch: Any = intrinsic(_scratch)


def _cache_folder(function: Callable[..., Any], also: Sequence[ModuleType]) -> Path:
    """Return a folder named after every source file beside `function`'s own, and `also`.

    numba notices an edit only in the file of the cached function, not in the steps it calls.
    """
    digest = hashlib.sha256(Path(__file__).read_bytes())
    beside = sorted(Path(inspect.getfile(function)).parent.glob("*.py"))
    for source in [*beside, *map(Path, map(inspect.getfile, also))]:
        digest.update(source.read_bytes())
    root = os.environ.get("NUMBA_CACHE_DIR") or platformdirs.user_cache_dir("ildyn")
    return Path(root) / f"kernels-{digest.hexdigest()[:16]}"


class Entry:
    """A kernel that Python calls. Its first argument is a tuple whose length it specialises on.

    Compilation holds a file lock, because two processes that write numba's cache index at the
    same moment can leave one specialisation under the other's name. Where the cache cannot be
    written, the kernel is compiled for this process alone.
    """

    def __init__(self, function: Callable[..., Any], also: Sequence[ModuleType] = ()) -> None:
        self._kernel = numba.njit(**_OPTIONS)(function)
        self._ready: set[int] = set()
        self._lock: contextlib.AbstractContextManager[Any] = threading.Lock()
        folder = _cache_folder(function, also)
        with contextlib.suppress(OSError):
            folder.mkdir(parents=True, exist_ok=True)
        if os.access(folder, os.W_OK):
            self._lock = FileLock(folder / "lock")
            settings: Any = numba.config
            usual, settings.CACHE_DIR = settings.CACHE_DIR, str(folder)
            try:
                self._kernel.enable_caching()
            finally:
                settings.CACHE_DIR = usual

    def __call__(self, size: tuple[int, ...], *arguments: Any) -> Any:
        if len(size) not in self._ready:
            with self._lock:
                self._kernel.compile(tuple(numba.typeof(value) for value in (size, *arguments)))
            self._ready.add(len(size))
        return self._kernel(size, *arguments)


@functools.cache
def _thread_pools() -> ThreadpoolController:
    return ThreadpoolController()


def single_threaded_blas() -> contextlib.AbstractContextManager[Any]:
    """Hold BLAS to one thread: the matrices are small, and its sums then keep one order."""
    return _thread_pools().limit(limits=1, user_api="blas")
