import os
import subprocess
import sys

import matplotlib
import pytest


@pytest.mark.skipif(sys.platform != "linux", reason="XDG_CACHE_HOME moves the user's cache")
@pytest.mark.parametrize(
    "module", ["numerics.sampling.summary", "kinds.ou_factor.estimation.posterior"]
)
def test_arviz_loads_in_silence_where_the_users_cache_cannot_be_written(tmp_path, module):
    (blocked := tmp_path / "a file").touch()
    places = {"XDG_CACHE_HOME": str(blocked), "MPLCONFIGDIR": matplotlib.get_cachedir()}
    done = subprocess.run(
        [sys.executable, "-c", f"import os, ildyn.{module}; print(os.environ['XDG_CACHE_HOME'])"],
        env=os.environ | places,
        capture_output=True,
        text=True,
        check=False,
    )
    assert (done.returncode, done.stderr, done.stdout) == (0, "", f"{blocked}\n")
