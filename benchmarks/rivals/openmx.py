"""OpenMx, through openmx.R."""

import json
import os
import shutil
import subprocess
import tempfile
from pathlib import Path
from typing import Any

import numpy as np

from ildyn.data.panel import Panel
from ildyn.kinds.ou_factor.model.parameters import Parameters
from rivals import Outcome, from_unit_shocks, with_unit_shocks

RSCRIPT = os.environ.get("RSCRIPT", "Rscript")


def is_installed() -> bool:
    command = [RSCRIPT, "-e", "library(OpenMx); library(jsonlite)"]
    return (
        bool(shutil.which(RSCRIPT)) and not subprocess.run(command, capture_output=True).returncode
    )


def _run(panel: Panel, model: Parameters, form: str, fit: bool) -> dict[str, Any]:
    model = with_unit_shocks(model)
    with tempfile.TemporaryDirectory() as folder:
        data, task, out = (Path(folder, name) for name in ("data.csv", "task.json", "out.json"))
        panel.to_frame().reset_index().drop(columns="series").to_csv(data, index=False)
        given = {
            "drift": model.drift,
            "loadings": model.loadings,
            "intercept_variances": np.diag(model.intercept_covariance),
            "error_variances": model.error_variances,
        }
        lists = {name: array.tolist() for name, array in given.items()}
        task.write_text(json.dumps({"data": str(data), "form": form, "fit": fit, **lists}))
        subprocess.run([RSCRIPT, Path(__file__).with_suffix(".R"), task, out], check=True)
        return json.loads(out.read_text())


def loglik(panel: Panel, model: Parameters, form: str) -> float:
    return _run(panel, model, form, fit=False)["loglik"]


def fit(panel: Panel, start: Parameters, form: str) -> Outcome:
    found = _run(panel, start, form, fit=True)
    names = ("loadings", "intercept_variances", "error_variances", "drift")
    note = (
        f"version {found['version']}, status {found['status']}, {found['standard_errors']} "
        f"standard errors, {found['backend_seconds']:.0f} s of the time in compiled code"
    )
    model = from_unit_shocks(*(np.array(found[name]) for name in names))
    return Outcome(model, found["loglik"], found["seconds"], note)
