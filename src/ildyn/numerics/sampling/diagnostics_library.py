"""ArviZ, imported so that jobs can do so at the same moment, and from a read-only home.

Version 0.23 announces its successor once a day, and notes the date in the user's cache. Its import
fails if it cannot write there, or if another process is writing. So it gets a folder of its own.
"""

import tempfile
import warnings
from typing import Any
from unittest import mock

import platformdirs

__all__ = ["arviz"]

_usual_folder = platformdirs.user_cache_dir


def _cache_folder(appname: str | None = None, *others: Any, **options: Any) -> str:
    return _scratch if appname == "arviz" else _usual_folder(appname, *others, **options)


with (
    tempfile.TemporaryDirectory() as _scratch,
    mock.patch.object(platformdirs, "user_cache_dir", _cache_folder),
    warnings.catch_warnings(),
):
    warnings.simplefilter("ignore", FutureWarning)
    import arviz
