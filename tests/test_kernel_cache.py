import os
import subprocess
import sys

import pytest

KERNEL = """
import os, sys
from ildyn.numerics.jit import Entry

@Entry
def scale(size, x):
    return {factor} * x * len(size)

if os.environ.get("READ_ONLY"):  # root may write anywhere, so permissions cannot say it
    access = os.access
    os.access = lambda path, mode: access(path, mode) and not (
        mode & os.W_OK and str(path).startswith(os.environ["NUMBA_CACHE_DIR"])
    )
sizes = [(0,) * int(n) for n in sys.argv[1:]]
print([scale(size, 1.5) for size in sizes], len(scale._kernel.stats.cache_misses))
"""


@pytest.fixture
def start(tmp_path):
    (tmp_path / "source").mkdir()

    def start(*sizes, factor=2, **variables):
        (file := tmp_path / "source/kernel.py").touch()
        if file.read_text() != (text := KERNEL.format(factor=factor)):
            file.write_text(text)
        places = {"NUMBA_CACHE_DIR": tmp_path / "shared", "XDG_CACHE_HOME": tmp_path / "own"}
        return subprocess.Popen(
            [sys.executable, file, *map(str, sizes)],
            env=os.environ | places | variables,
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE,
            text=True,
        )

    return start


def test_processes_share_kernels_until_the_source_changes(start):
    outputs = [own.communicate()[0].rsplit(maxsplit=1) for own in (start(1, 2), start(2, 1))]
    assert [values for values, _ in outputs] == ["[3.0, 6.0]", "[6.0, 3.0]"]
    assert sum(int(compiled) for _, compiled in outputs) == 2
    assert start(2, factor=3).communicate() == ("[9.0] 1\n", "")


def test_a_damaged_kernel_is_compiled_again(start, tmp_path):
    start(1).communicate()
    (file,) = tmp_path.glob("shared/*.kernel")
    file.write_bytes(file.read_bytes()[:-100])
    output, errors = start(1).communicate()
    assert output == "[3.0] 1\n" and "is damaged" in errors
    assert start(1).communicate() == ("[3.0] 0\n", "")


@pytest.mark.skipif(sys.platform != "linux", reason="XDG_CACHE_HOME moves the user's cache")
def test_a_read_only_cache_is_read_and_left_alone(start, tmp_path):
    start(1).communicate()
    before = sorted(tmp_path.glob("shared/*"))
    assert start(1, 2, READ_ONLY="1").communicate() == ("[3.0, 6.0] 1\n", "")
    assert sorted(tmp_path.glob("shared/*")) == before
    assert len(list(tmp_path.glob("own/ildyn/*.kernel"))) == 1


def test_a_kernel_runs_where_nothing_can_be_written(start, tmp_path):
    (file := tmp_path / "file").touch()
    output, errors = start(1, NUMBA_CACHE_DIR=file / "a", XDG_CACHE_HOME=file / "b").communicate()
    assert output == "[3.0] 1\n" and "for this process alone" in errors
