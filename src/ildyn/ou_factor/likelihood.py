"""The exact log-likelihood and gradient of a panel, by the compiled kernel."""

import functools
import itertools
from concurrent.futures import ThreadPoolExecutor

import numpy as np

from ildyn.arrays import Matrix
from ildyn.data.panel import Panel, empty_panel
from ildyn.ou_factor.kernel.sweep import sweep
from ildyn.ou_factor.kernel.workspace import Chunk, allocate
from ildyn.ou_factor.parameters import Parameters, paper_parameters

#: People are cut into chunks of about this many occasions. The cuts depend on the data alone
#: and the chunks are summed in order, so the number of threads never changes a result.
CHUNK_OCCASIONS = 8192


class Likelihood:
    """A panel prepared for many evaluations. One object serves one caller at a time."""

    def __init__(self, panel: Panel, factors: int, threads: int = 1) -> None:
        self._size = (0,) * factors
        self._answers = (~np.isnan(panel.values)).sum(axis=0)
        self._chunks = _chunks(panel)
        occasions = int(panel.occasions_per_person.max())
        gaps = max(len(chunk.gaps) for chunk in self._chunks)
        self._workspaces = [
            allocate(len(panel.items), factors, occasions, gaps)
            for _ in range(min(threads, len(self._chunks)))
        ]
        self.evaluations = 0

    def __call__(
        self, parameters: Parameters, shift: Matrix | None = None
    ) -> tuple[float, Parameters]:
        """Return the log-likelihood, constants included, and its gradient.

        `shift` is added to each row's means, and the gradient in it is left in `by_shift`.
        """
        self.evaluations += 1
        chunks = self._chunks
        if shift is not None:
            self.by_shift = np.zeros(shift.shape)
            ends = np.cumsum([len(chunk.values) for chunk in chunks])[:-1]
            pieces = zip(chunks, np.split(shift, ends), np.split(self.by_shift, ends), strict=True)
            chunks = [
                c._replace(values=np.subtract(c.values, own, order="C"), errors=out)
                for c, own, out in pieces
            ]
        model = Parameters._make(np.array(value, dtype=float, order="C") for value in parameters)
        items, factors = len(self._answers), len(self._size)
        shapes = [(items,), (items, factors), (items, items), (items,), *[(factors, factors)] * 2]
        if [value.shape for value in model] != shapes:
            raise ValueError(f"The parameters are not those of {items} items, {factors} factors.")
        precisions = 1 / model.error_variances
        threads = len(self._workspaces)
        deviances = np.zeros(len(self._chunks))
        sums = [np.zeros((len(self._chunks), *shape)) for shape in shapes]

        def work(thread: int) -> None:
            for i in range(thread, len(self._chunks), threads):
                out = Parameters._make(field[i] for field in sums)
                deviances[i] = sweep(
                    self._size, model, precisions, chunks[i], self._workspaces[thread], out
                )

        if threads == 1:
            work(0)
        else:
            list(_pool(threads).map(work, range(threads)))

        if shift is not None:
            self.by_shift *= precisions
        total = Parameters._make(field.sum(axis=0) for field in sums)
        gradient = total._replace(
            loadings=total.loadings * precisions[:, None],
            error_variances=total.error_variances * precisions**2 / 2,
        )
        constant = self._answers @ np.log(2 * np.pi * model.error_variances)
        return -0.5 * float(deviances.sum() + constant), gradient


def loglik(parameters: Parameters, panel: Panel) -> float:
    """Return the log-likelihood at one point."""
    return Likelihood(panel, len(parameters.drift))(parameters)[0]


def warm(factors: int) -> None:
    """Compile the kernel for this many factors, or load it from the cache."""
    ones = np.ones(factors)
    model = paper_parameters(np.eye(factors), ones, ones, np.eye(factors), ones)
    loglik(model, empty_panel([np.arange(2.0)], list(map(str, range(factors))), "steps"))


@functools.cache
def _pool(threads: int) -> ThreadPoolExecutor:
    return ThreadPoolExecutor(threads)


def _chunks(panel: Panel) -> list[Chunk]:
    offsets = panel.person_offsets.astype(np.int64)
    values = np.require(panel.values, dtype=float, requirements=["C", "W"])
    # An even number of equal chunks keeps two threads equally busy.
    pieces = 2 * round(panel.n_occasions / CHUNK_OCCASIONS / 2) or 1
    cuts = np.unique(np.searchsorted(offsets, np.linspace(0, panel.n_occasions, pieces + 1)))
    gaps = panel.gaps()
    chunks = []
    for first, stop in itertools.pairwise(cuts):
        rows = slice(offsets[first], offsets[stop])
        distinct, gap_of_row = np.unique(gaps[rows], return_inverse=True)
        own_offsets = offsets[first : stop + 1] - offsets[first]
        chunks.append(
            Chunk(values[rows], own_offsets, distinct[:-1], gap_of_row.astype(np.int64), values[:0])
        )
    return chunks
