"""How colours look: contrast as WCAG 2 defines it, and dichromatic vision by Viénot, Brettel and Mollon's method."""

import itertools

import numpy as np

#: From linear RGB to the linear RGB that looks the same to a reader who lacks one kind of cone.
VISIONS = {
    "normal": np.eye(3),
    "protanopia": np.array([[0.11238, 0.88762, 0], [0.11238, 0.88762, 0], [0.00401, -0.00401, 1]]),
    "deuteranopia": np.array([[0.29275, 0.70725, 0], [0.29275, 0.70725, 0], [-0.02234, 0.02234, 1]]),
}
_TO_XYZ = np.array([[0.4124, 0.3576, 0.1805], [0.2126, 0.7152, 0.0722], [0.0193, 0.1192, 0.9505]])


def linear(pixels):
    """From sRGB bytes."""
    values = np.asarray(pixels) / 255
    return np.where(values <= 0.04045, values / 12.92, ((values + 0.055) / 1.055) ** 2.4)


def contrast(pixels):
    """The highest ratio of any pixel to the commonest, which is taken for the background."""
    colours, counts = np.unique(pixels.reshape(-1, 3), axis=0, return_counts=True)
    levels = linear(colours) @ _TO_XYZ[1] + 0.05
    return float(np.exp(np.abs(np.log(levels / levels[counts.argmax()])).max()))


def seen(colours, vision):
    """``#rrggbb`` colours in CIELAB, as a reader with this vision sees them."""
    light = np.clip(linear([list(bytes.fromhex(colour[1:])) for colour in colours]) @ VISIONS[vision].T, 0, 1)
    shares = light @ _TO_XYZ.T / _TO_XYZ.sum(axis=1)
    x, y, z = np.where(shares > (6 / 29) ** 3, np.cbrt(shares), shares * (29 / 6) ** 2 / 3 + 4 / 29).T
    return np.column_stack([116 * y - 16, 500 * (x - y), 200 * (y - z)])


def least_difference(colours):
    """The smallest CIELAB distance between two of the colours, under any of the visions."""
    pairs = (pair for vision in VISIONS for pair in itertools.combinations(seen(colours, vision), 2))
    return min((float(np.linalg.norm(one - other)) for one, other in pairs), default=np.inf)
