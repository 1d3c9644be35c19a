"""The template of hippocampus-images."""

import tempfile
from pathlib import Path

import nibabel
import numpy as np
from measuring import whole_command

from shapestats import load_result
from support import SHARED


def measure():
    source = SHARED / "data" / "hippocampus-images"
    with tempfile.TemporaryDirectory() as folder:
        yield "whole command", whole_command("template", source, "-o", Path(folder, "result"))
        image = load_result(Path(folder, "result")).images["all"]
    scans = [nibabel.load(path).get_fdata() for path in source.glob("*.nii")]
    sharpness = np.linalg.norm(np.gradient(image.template))
    for what, other in (("voxelwise average", np.mean(scans, axis=0)), ("rigid average", image.plain_average)):
        yield f"RMS gradient over the {what}'s", f"{sharpness / np.linalg.norm(np.gradient(other)):.2f}"
