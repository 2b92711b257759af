import os
import shutil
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
        places = {"NUMBA_CACHE_DIR": tmp_path / "shared", "XDG_CACHE_HOME": tmp_path / "user"}
        return subprocess.Popen(
            [sys.executable, file, *map(str, sizes)],
            env=os.environ | places | variables,
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE,
            text=True,
        )

    return start


def test_processes_share_kernels_until_the_source_changes(start):
    outputs = [job.communicate()[0].rsplit(maxsplit=1) for job in (start(1, 2), start(2, 1))]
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
    assert len(list(tmp_path.glob("user/ildyn/*.kernel"))) == 1


def test_a_kernel_runs_where_nothing_can_be_written(start, tmp_path):
    (file := tmp_path / "file").touch()
    output, errors = start(1, NUMBA_CACHE_DIR=file / "a", XDG_CACHE_HOME=file / "b").communicate()
    assert output == "[3.0] 1\n" and "for this process alone" in errors


PACKAGE = {
    "kernel/entry.py": """
from ildyn.numerics.jit import Entry
from toy.far import steps
from toy.records import Outer

@Entry
def total(size, record):
    return steps.shifted(record.inner.first)
""",
    "kernel/neighbour.py": "UNUSED = 1",
    "far/steps.py": """
from ildyn.numerics.jit import step
from toy.constants import SHIFT
from toy.further import scaled

@step
def shifted(x):
    return scaled(x) + SHIFT
""",
    "further.py": "from ildyn.numerics.jit import step\nscaled = step(lambda x: 2 * x)",
    "constants.py": "SHIFT = 10\nUNUSED = 1",
    "records.py": """
from typing import NamedTuple
from toy.inner import Inner
from toy.python_only import describe

class Outer(NamedTuple):
    inner: Inner
""",
    "inner.py": "from collections import namedtuple\nInner = namedtuple('Inner', 'first second')",
    "python_only.py": "def describe(): return 1",
}
CALL = """
from toy.kernel import entry, neighbour
from toy.records import Inner, Outer
print(entry.total((), Outer(Inner(1, 2))), len(entry.total._kernel.stats.cache_misses))
"""


def test_a_kernel_is_compiled_again_for_the_source_that_it_uses_and_no_other(tmp_path):
    def run(folder="first"):
        variables = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cache")}
        command = [sys.executable, "-B", "-c", CALL]
        return subprocess.check_output(command, cwd=tmp_path / folder, env=variables, text=True)

    def edit(name, old, new):
        file = tmp_path / "first/toy" / name
        file.write_text(file.read_text().replace(old, new))

    for name, text in PACKAGE.items():
        (file := tmp_path / "first/toy" / name).parent.mkdir(parents=True, exist_ok=True)
        file.write_text(text)
    assert run() == "12 1\n"
    edit("kernel/neighbour.py", "1", "2")
    edit("python_only.py", "1", "2")
    edit("constants.py", "UNUSED = 1", "UNUSED = 2")
    shutil.copytree(tmp_path / "first", tmp_path / "elsewhere")
    assert run("elsewhere") == "12 0\n"
    edit("further.py", "2 *", "3 *")
    assert run() == "13 1\n"
    edit("constants.py", "10", "20")
    assert run() == "23 1\n"
    edit("inner.py", "first second", "second first")
    assert run() == "26 1\n"


SQUARE = """
import sys, numba
from ildyn.numerics.jit import Entry

if sys.argv[1] == "after":  # as ArviZ does when it is imported
    numba.vectorize(["f8(f8, i8)"])(lambda x, power: x**power)

@Entry
def excess(size, x, y):
    return x**2 - y

print(excess((), 1 + 2**-30, 1 + 2**-29))
"""


def test_a_kernel_rounds_alike_whatever_numba_has_compiled_before(tmp_path):
    (file := tmp_path / "square.py").write_text(SQUARE)
    alone, after = (
        subprocess.check_output(
            [sys.executable, file, when], env=os.environ | {"NUMBA_CACHE_DIR": tmp_path / when}
        )
        for when in ("alone", "after")
    )
    assert alone == after
