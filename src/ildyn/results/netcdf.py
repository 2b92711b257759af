"""A sampler's draws in ArviZ's format, which `arviz.from_netcdf` opens."""

from pathlib import Path

import xarray

from ildyn.results.files import atomic
from ildyn.results.record import Result


def save_posterior(result: Result, path: Path) -> None:
    """Write one variable a parameter, whose entries are named "row" or "row, column"."""
    assert result.draws is not None
    chains, table = result.draws.chain.nunique(), result.estimates.reset_index(drop=True)
    values = result.draws.iloc[:, 2:].to_numpy().reshape(chains, -1, len(table))
    dataset = xarray.Dataset(
        coords={"chain": range(chains), "draw": range(values.shape[1])},
        attrs={"inference_library": "ildyn", "simulated": int(result.simulated)},
    )
    for parameter, rows in table.groupby("parameter", sort=False):
        names = [", ".join(filter(None, pair)) for pair in zip(rows.row, rows.column, strict=True)]
        dataset.coords[f"{parameter}_of"] = names
        dataset[parameter] = (("chain", "draw", f"{parameter}_of"), values[:, :, rows.index])
    with atomic(path) as partial:
        dataset.to_netcdf(partial, group="posterior", engine="h5netcdf")
