"""The threads of the linear algebra library."""

import contextlib
import functools
from typing import Any

from threadpoolctl import ThreadpoolController


@functools.cache
def _thread_pools() -> ThreadpoolController:
    return ThreadpoolController()


def single_threaded_blas() -> contextlib.AbstractContextManager[Any]:
    """Hold BLAS to one thread: the matrices are small, and its sums then keep one order."""
    return _thread_pools().limit(limits=1, user_api="blas")
