"""Compiled kernels on disk, which processes and machines can share.

numba's own cache keeps an index that two writers can cross, is not read from a read-only disk,
and misses edits to the steps that a kernel calls. Here each specialisation is one file, named
after all that it depends on, written whole, and checked when it is read.

The check finds damage, not forgery. A kernel is code, so whoever can write to the folder can run
code as those who read it.
"""

import contextlib
import hashlib
import os
import pickle
import sys
import uuid
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import numba
import numpy as np
import platformdirs
from filelock import FileLock
from numba.core import serialize
from numba.core.caching import NullCache
from numba.core.compiler import CompileResult
from numba.core.runtime import rtsys

_CHECKSUM_BYTES = 32


def folders() -> list[Path]:
    """Return where to look. New kernels go to the last, the user's if the other is read-only."""
    own, named = Path(platformdirs.user_cache_dir("ildyn")), os.environ.get("NUMBA_CACHE_DIR")
    if not named:
        return [own]
    with contextlib.suppress(OSError):
        Path(named).mkdir(parents=True, exist_ok=True)
    return [Path(named)] if os.access(named, os.W_OK) else [Path(named), own]


class KernelCache(NullCache):
    """Takes the place of one numba dispatcher's cache. `sources` are the files of its code."""

    def __init__(self, name: str, sources: Sequence[Path], context: Any) -> None:
        self._name, self._context = name, context
        self._digest = hashlib.sha256(b"".join(map(Path.read_bytes, sources))).hexdigest()

    def _file_name(self, signature: Any) -> str:
        processor = self._context.codegen().magic_tuple()
        versions = sys.version_info[:2], numba.__version__, np.__version__
        key = repr(
            (self._digest, versions, processor, vars(numba.config)["BOUNDSCHECK"], signature)
        )
        return f"{self._name}-{hashlib.sha256(key.encode()).hexdigest()[:24]}.kernel"

    def load_overload(self, signature: Any, context: Any) -> Any:
        # numba would first import all that it can compile. To run, a kernel needs only the runtime.
        rtsys.initialize(context)
        for path in (folder / self._file_name(signature) for folder in folders()):
            try:
                content = path.read_bytes()
            except OSError:
                continue
            checksum, payload = content[:_CHECKSUM_BYTES], content[_CHECKSUM_BYTES:]
            if checksum == hashlib.sha256(payload).digest():
                return CompileResult._rebuild(context, *pickle.loads(payload))
            print(f"The cached kernel {path} is damaged, and is not used.", file=sys.stderr)
        return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        if compiled.library.has_dynamic_globals:
            raise TypeError(f"{self._name} holds an address, which no other process could use.")
        path = folders()[-1] / self._file_name(signature)
        partial, payload = path.with_name(f".{uuid.uuid4()}"), serialize.dumps(compiled._reduce())
        try:
            path.parent.mkdir(parents=True, exist_ok=True)
            partial.write_bytes(hashlib.sha256(payload).digest() + payload)
            partial.replace(path)
        except OSError as error:
            with contextlib.suppress(OSError):
                partial.unlink()
            print(
                f"{path.parent}: {error.strerror}. The kernel is compiled for this process alone; "
                "set NUMBA_CACHE_DIR to a folder that can keep it.",
                file=sys.stderr,
            )

    @contextlib.contextmanager
    def turn(self, signature: Any) -> Iterator[None]:
        """Wait for whoever is compiling the same kernel. This saves work; safety needs no lock."""
        name, places = self._file_name(signature), folders()
        with contextlib.ExitStack() as stack:
            if not any(os.access(folder / name, os.R_OK) for folder in places):
                with contextlib.suppress(OSError, NotImplementedError):
                    stack.enter_context(FileLock(places[-1] / f"{name}.lock"))
            yield
