"""Random numbers that depend on which replicate this is, and on nothing else."""

import zlib

import numpy as np


def replicate_rng(
    seed: int, experiment: str, condition: str, replicate: int
) -> np.random.Generator:
    names = [zlib.crc32(name.encode()) for name in (experiment, condition)]
    return np.random.default_rng([seed, *names, replicate])
