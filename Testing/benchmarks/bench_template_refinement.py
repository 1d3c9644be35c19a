"""The verdict on a surface cohort as each triangle is cut into four, four times."""

import numpy as np

from shapestats import Cohort, Specimen, TemplateLogic
from shapestats.Logic.deformation.kernels import gram
from support.shapes import bean, refined


def measure():
    mesh, random = bean(100), np.random.default_rng(0)
    smooth = np.linalg.cholesky(gram(mesh.vertices, mesh.vertices, 8.0) + 1e-6 * np.eye(100))
    for name, noise in (("smooth", 0.6 * smooth), ("strong smooth", 2 * smooth), ("white", 0.8 * np.eye(100))):
        meshes, found = [mesh.moved(mesh.vertices + d) for d in noise @ random.normal(size=(10, 100, 3))], []
        for cuts in range(5):
            meshes = [refined(m) for m in meshes] if cuts else meshes
            group = TemplateLogic().run(Cohort([Specimen(str(n), m) for n, m in enumerate(meshes)])).groups["all"]
            found.append(f"{len(group.template):,}: {group.noise_ratio:.3f} {group.verdict}")
        yield f"{name} noise; vertices: σ/d", "; ".join(found)
