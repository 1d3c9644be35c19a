"""Regression on the corpus callosum and on the rats, as whole commands."""

import json
import tempfile
from pathlib import Path

from measuring import whole_command

from support import SHARED

CASES = (
    ("corpus-callosum/landmarks.csv", "--covariates age,gender"),
    ("corpus-callosum/landmarks.csv", "--covariates age,gender --scale --no-report"),
    ("corpus-callosum/landmarks.csv", "--covariates age,gender --space landmarks --no-report"),
    ("landmark-tables/rats.csv", "--covariates time --subject no --no-report"),
    ("landmark-tables/rats.csv", "--covariates time --subject no --scale --no-report"),
)


def measure():
    for table, flags in CASES:
        with tempfile.TemporaryDirectory() as folder:
            cost = whole_command("regress", SHARED / "data" / table, "-o", Path(folder, "out"), *flags.split())
            found = json.loads(Path(folder, "out", "result.json").read_text("utf-8"))
        effects = [
            f"{name} p = {p:.4f}, {100 * found['variance_explained_by'][name]:.2f} %"
            for name, p in found["p_values"].items()
        ]
        errors = [f"{key} {found[key]:.5g}" for key in ("cv_rmse", "cv_rmse_linear", "cv_rmse_geodesic")]
        yield f"{table} {flags}", "; ".join([cost, *effects, *errors])
