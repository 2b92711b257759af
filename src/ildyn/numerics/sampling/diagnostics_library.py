"""ArviZ, imported so that jobs can do so at the same moment, and from a read-only home.

Version 0.23, which nutpie needs under Python 3.11, announces its successor once a day and notes the
date in the user's cache. Its import fails if it cannot write there, or if another process is
writing. It is then imported again with a temporary folder as the cache.
"""

import os
import tempfile
import warnings

__all__ = ["arviz"]

with warnings.catch_warnings():
    warnings.simplefilter("ignore", FutureWarning)
    try:
        import arviz
    except OSError:
        _cache = os.environ.get("XDG_CACHE_HOME")
        with tempfile.TemporaryDirectory() as os.environ["XDG_CACHE_HOME"]:
            try:
                import arviz
            finally:
                del os.environ["XDG_CACHE_HOME"]
                if _cache is not None:
                    os.environ["XDG_CACHE_HOME"] = _cache
