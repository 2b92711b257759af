"""Kernels read and write arrays, and records by reference, as NumPy does."""

from typing import NamedTuple

import numba
import numpy as np

from ildyn.numerics.jit import Entry, step
from ildyn.numerics.references import by_reference


class Record(NamedTuple):
    cube: np.ndarray
    mask: np.ndarray
    number: int


def shuffle(record, out):
    cube = record.cube
    for i in range(-len(cube), len(cube)):
        out[i, 0] += cube[i, -1, 1] + cube[i][0, record.number] * record.mask[i]
        out[i][1] += cube[i].T[2, 1] + cube[i, 1:, 2][0] + cube[i, 1][-2] + cube[i].size
        cube[i, 0, record.number] += 1


compiled = step(shuffle)


@Entry
def entry(_, record, out):
    compiled(record, out)


def test_a_step_gives_what_python_gives():
    cube, mask = np.random.default_rng(0).normal(size=(3, 2, 4)), np.array([True, False, True])
    ours, theirs = Record(cube.copy(), mask, 3), Record(cube, mask, 3)
    found, expected = np.zeros((2, 3, 2))
    entry((), ours, found)
    shuffle(theirs, expected)
    np.testing.assert_allclose(found, expected)
    np.testing.assert_array_equal(ours.cube, theirs.cube)


@step
def read(record):
    return record.number


def test_records_of_one_name_are_told_apart():
    for fields in [("other", "number"), ("number", "other")]:
        record = NamedTuple("Record", [(name, int) for name in fields])(1, 2)
        assert numba.njit(lambda record: read(*by_reference((record,))))(record) == record.number
