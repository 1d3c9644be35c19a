"""One small synthetic study that every analysis can take."""

import csv

import numpy as np

COMMANDS = {
    "template": ["template", "--group", "group", "--permutations", "199"],
    "rotation": ["rotation", "--bootstrap", "50"],
    "longitudinal": ["longitudinal", "fit", "--sources", "2", "--kernel-width", "10"],
    "regress": ["regress", "--covariates", "age,group", "--space", "flat"],
    "pga": ["pga", "fit", "--group", "group", "--repeats", "5"],
}


def study():
    """Five landmarks on eight subjects at three visits. The shape shrinks and turns with age."""
    random = np.random.default_rng(0)
    subjects = np.repeat(range(8), 3)
    ages = random.uniform(66, 72, 8)[subjects].round(1) + np.tile([0, 1.5, 3], 8)
    shapes = (
        np.array([[0, 0, 0], [10, 0, 0], [0, 8, 0], [0, 0, 6], [7, 7, 5]]) + random.normal(0, 0.1, (8, 5, 3))[subjects]
    )
    shapes = shapes * (1 - 0.01 * (ages[:, None, None] - 70)) + random.normal(0, 0.02, shapes.shape)
    shapes[subjects % 2 == 1, 4] += 1
    cosine, sine = np.cos(0.1 * (ages[:, None] - 70)), np.sin(0.1 * (ages[:, None] - 70))
    x, y, z = np.moveaxis(shapes, -1, 0)
    columns = {
        "subject": [f"s{n}" for n in subjects],
        "age": ages.round(1).tolist(),
        "group": [("control", "patient")[n % 2] for n in subjects],
    }
    return np.stack([cosine * x - sine * y, sine * x + cosine * y, z], axis=-1), columns


def write_table(path, shapes, columns):
    with path.open("w", newline="", encoding="utf-8") as file:
        writer = csv.writer(file)
        writer.writerow([*columns, *(f"{axis}{n + 1}" for n in range(shapes.shape[1]) for axis in "xyz")])
        writer.writerows(
            [*facts, *shape.ravel().tolist()] for *facts, shape in zip(*columns.values(), shapes, strict=True)
        )
    return path
