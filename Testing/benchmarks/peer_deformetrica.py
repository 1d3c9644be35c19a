"""Times Deformetrica through its public API, as a black box: by watching the function that it hands to SciPy."""

import json
import statistics
import sys
import time
from pathlib import Path

import numpy as np
import scipy.optimize

evaluations, record, minimize = [], {}, scipy.optimize.minimize


def watched(function, *arguments, **options):
    def timed(position):
        start = time.perf_counter()
        value = function(position)
        evaluations.append((time.perf_counter() - start, float(value[0])))
        return value

    start = time.perf_counter()
    try:
        return minimize(timed, *arguments, **options)
    finally:
        record["whole"] = time.perf_counter() - start


scipy.optimize.minimize = watched
import deformetrica  # noqa: E402

case = np.load(sys.argv[1])
for name in ("source", "target"):
    vertices, faces = case[name + "_vertices"], case[name + "_faces"]
    lines = ["# vtk DataFile Version 3.0", name, "ASCII", "DATASET POLYDATA", f"POINTS {len(vertices)} float"]
    lines += [" ".join(map(str, row)) for row in vertices] + [f"POLYGONS {len(faces)} {4 * len(faces)}"]
    Path(name + ".vtk").write_text("\n".join(lines + ["3 " + " ".join(map(str, row)) for row in faces]) + "\n")
np.savetxt("control_points.txt", case["control_points"])
shape = {"deformable_object_type": "SurfaceMesh", "attachment_type": "current", "filename": "source.vtk"}
deformetrica.Deformetrica(output_dir="output", verbosity="ERROR").estimate_registration(
    {"shape": {**shape, "kernel_type": "torch", "kernel_width": 5.0, "noise_std": 5.0}},
    {"dataset_filenames": [[{"shape": "target.vtk"}]], "subject_ids": ["target"]},
    model_options={
        "deformation_kernel_type": "torch",
        "deformation_kernel_width": 10.0,
        "initial_control_points": "control_points.txt",
        "freeze_control_points": True,
        "number_of_time_points": 11,
    },
    estimator_options={"optimization_method_type": "ScipyLBFGS"},
    write_output=False,
)
seconds, values = zip(*evaluations)  # noqa: B905  (Python 3.8)
print(json.dumps({**record, "evaluation": statistics.median(seconds), "objective": round(min(values), 4)}))
