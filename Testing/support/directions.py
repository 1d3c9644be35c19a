"""Rotating directions with known axes, made with SciPy's rotations and its von Mises–Fisher sampler."""

import numpy as np
from scipy.linalg import null_space
from scipy.spatial.transform import Rotation
from scipy.stats import vonmises_fisher

X, Y, Z = np.eye(3)
OBLIQUE = (X - Y) / np.sqrt(2)
#: The paper's two settings: the axis and the angles' standard deviation.
SETTINGS = {"rigid": (X, np.pi / 12), "twist": (Y, np.pi / 8)}


def unit(vectors):
    return vectors / np.linalg.norm(vectors, axis=-1, keepdims=True)


def degrees_between(first, second):
    return np.degrees(np.arctan2(np.linalg.norm(np.cross(first, second)), abs(np.dot(first, second))))


def body(count, seed=0):
    """Directions in general position, and the side that each is on. The paper does not give its own."""
    return unit(np.random.default_rng([count, seed]).normal(size=(count, 3))), np.resize([1.0, -1.0], count)


def turned(vectors, axis, angles):
    """Vectors (k, 3) or (n, k, 3), turned by angles (n, k)."""
    vectors = np.array(np.broadcast_to(vectors, (*angles.shape, 3)))
    return Rotation.from_rotvec(angles.reshape(-1, 1) * axis).apply(vectors.reshape(-1, 3)).reshape(vectors.shape)


def noisy(directions, concentration, random):
    flat = directions.reshape(-1, 3)
    draws = vonmises_fisher(Z, concentration).rvs(len(flat), random_state=random)
    east = unit(np.cross(flat, random.normal(size=flat.shape)))
    return (draws[:, :1] * east + draws[:, 1:2] * np.cross(flat, east) + draws[:, 2:] * flat).reshape(directions.shape)


def single(model, count, specimens, concentration, random, seed=0):
    """One run of the paper's table 1: the data, the true axis, and base, weights and angles."""
    (base, sides), (axis, spread) = body(count, seed), SETTINGS[model]
    weights, angles = sides if model == "twist" else np.ones(count), random.normal(0, spread, specimens)
    return noisy(turned(base, axis, np.outer(angles, weights)), concentration, random), axis, (base, weights, angles)


def hierarchical(random, specimens=100, concentration=1000, seed=0):
    """The paper's rigid rotation about X, followed by a twist about OBLIQUE."""
    base, sides = body(8, seed)
    first = turned(base, X, np.outer(random.normal(0, np.pi / 8, specimens), np.ones(8)))
    return noisy(
        turned(first, OBLIQUE, np.outer(random.normal(0, np.pi / 12, specimens), sides)), concentration, random
    )


def cramer_rao(axis, base, weights, angles, concentration):
    """The least mean squared error of the axis, in square degrees, with base and angles unknown too."""
    plane, planes = null_space(axis[None]), np.array([null_space(row[None]) for row in base])

    def model(change):
        tilt, shift, turn = np.split(change, [2, 2 + 2 * len(base)])
        moved = unit(base + np.einsum("kdt,kt->kd", planes, shift.reshape(-1, 2)))
        return turned(moved, unit(axis + plane @ tilt), np.outer(angles + turn, weights)).ravel()

    steps = 1e-6 * np.eye(2 + 2 * len(base) + len(angles))
    slopes = np.array([model(step) - model(-step) for step in steps]) / 2e-6
    information = (concentration / np.tanh(concentration) - 1) * slopes @ slopes.T
    return np.trace(np.linalg.pinv(information, 1e-9, hermitian=True)[:2, :2]) * np.degrees(1) ** 2


SEMI_AXES = np.array([0.75, 0.5, 0.25])


def ellipsoid_spokes():
    """Skeletal points and tips of the paper's ellipsoid: a 9 × 3 grid with 27 up, 27 down and 20 crest spokes."""
    a, b, c = SEMI_AXES
    u, v = (grid.ravel() for grid in np.meshgrid(np.linspace(-1, 1, 9), np.linspace(-1, 1, 3), indexing="ij"))
    disc = np.column_stack([u * np.sqrt(1 - v**2 / 2), v * np.sqrt(1 - u**2 / 2)])
    rim, inner = disc[(abs(u) == 1) | (abs(v) == 1)], 0.9 * disc
    height = np.sqrt(1 - (inner**2).sum(axis=1, keepdims=True))
    tips = np.vstack([np.hstack([inner, height]), np.hstack([inner, -height]), np.column_stack([rim, 0 * rim[:, 0]])])
    return tips * [a - c**2 / a, b - c**2 / b, 0], tips * SEMI_AXES


def deformed(points, bend, twist):
    """Space bent about Y into an arc of curvature ``bend``, then twisted about X by ``twist`` per unit length."""
    x, y, z = points.T
    angle = bend * x
    bent = np.column_stack([x * np.sinc(angle / np.pi), y, -x * np.sin(angle / 2) * np.sinc(angle / (2 * np.pi))])
    bent += z[:, None] * np.column_stack([np.sin(angle), 0 * x, np.cos(angle)])
    return turned(bent, X, twist * x[None])[0]


def ellipsoid_sreps(random, bend, twist, *, count=30, noise=0.002, carried=False, posed=False):
    """(bases, spokes) of ellipsoids with these standard deviations of curvature and twist, and the true amounts.

    Each spoke turns as a whole, as in the paper's model; or both its ends are ``carried`` by the deformation, which
    also shears it.
    """
    (bases, tips), amounts, sreps = ellipsoid_spokes(), random.normal(0, 1, (count, 2)) * [bend, twist], []
    for curvature, rate in amounts:
        moved = deformed(bases, curvature, rate)
        spokes = turned(turned(tips - bases, Y, curvature * bases[None, :, 0]), X, rate * bases[None, :, 0])[0]
        spokes = deformed(tips, curvature, rate) - moved if carried else spokes
        pose = Rotation.random(random_state=random).as_matrix() if posed and sreps else np.eye(3)
        sreps.append((moved @ pose + posed * len(sreps), (spokes + random.normal(0, noise, spokes.shape)) @ pose))
    return sreps, amounts
