"""Shapes with known answers, and plain statements of formulas to compare against."""

import numpy as np
from scipy.spatial import ConvexHull
from scipy.spatial.transform import Rotation

from shapestats import Mesh


def sphere(count=400, radius=1.0):
    """Evenly spread vertices, with triangles that face outward."""
    z, turn = 1 - (2 * np.arange(count) + 1) / count, np.arange(count) * np.pi * (3 - 5**0.5)
    points = np.column_stack([np.sqrt(1 - z**2) * np.cos(turn), np.sqrt(1 - z**2) * np.sin(turn), z])
    faces = ConvexHull(points).simplices
    inward = np.linalg.det(points[faces]) < 0
    return Mesh(radius * points, np.where(inward[:, None], faces[:, ::-1], faces))


def bean(count=400, bend=1.0, bulge=1.0):
    """A closed surface about 30 mm long, with no symmetry at all."""
    mesh = sphere(count)
    x, y, z = mesh.vertices.T
    girth = 1 + 0.35 * bulge * x
    return mesh.moved(np.column_stack([15 * x, 7 * y * girth + 6 * bend * x**2, 4 * z * girth + 4 * x**3 + 2 * y**2]))


def loop(count=60, wobble=0.2):
    """A closed plane curve, anticlockwise."""
    t = np.linspace(0, 2 * np.pi, count, endpoint=False)
    r = 1 + wobble * np.cos(3 * t) + 0.25 * np.sin(2 * t) + 0.15 * np.cos(t)
    return Mesh(
        np.column_stack([r * np.cos(t), r * np.sin(t)]),
        np.column_stack([np.arange(count), np.roll(np.arange(count), -1)]),
    )


def refined(mesh):
    """Each triangle cut into four."""
    edges = mesh.edges()[0]
    index = {tuple(edge): len(mesh.vertices) + number for number, edge in enumerate(edges.tolist())}
    a, b, c = mesh.cells.T
    ab, bc, ca = (
        np.array([index[min(p), max(p)] for p in zip(u, v, strict=True)]) for u, v in ((a, b), (b, c), (c, a))
    )
    faces = np.concatenate([np.column_stack(f) for f in ((a, ab, ca), (ab, b, bc), (ca, bc, c), (ab, bc, ca))])
    return Mesh(np.concatenate([mesh.vertices, mesh.vertices[edges].mean(axis=1)]), faces)


def rotations(random, count, dimension):
    if dimension == 3:
        return Rotation.random(count, random).as_matrix()
    return Rotation.from_euler("z", random.uniform(0, 2 * np.pi, (count, 1))).as_matrix()[:, :2, :2]


def observe(template, sigma, count, random):
    """The paper's generative model: noise on each coordinate, then any pose."""
    noisy = template + random.normal(0, sigma, (count, *template.shape))
    return noisy @ rotations(random, count, template.shape[1]) + random.normal(0, 5, (count, 1, template.shape[1]))


def superimpose(points, onto):
    """Kabsch's algorithm, with NumPy's SVD."""
    points, centre = points - points.mean(axis=0), onto.mean(axis=0)
    u, _, vt = np.linalg.svd(points.T @ (onto - centre))
    u[:, -1] *= np.linalg.det(u @ vt)
    return points @ u @ vt + centre


def gap(points, onto):
    """The Procrustes distance, without scaling."""
    return np.linalg.norm(superimpose(points, onto) - onto)


def directional_derivative(function, at, direction, step=1e-6):
    return (function(at + step * direction) - function(at - step * direction)) / (2 * step)
