"""The Python packages that ShapeStats needs inside Slicer, and their installation. It imports none of them."""

import importlib
import importlib.metadata
import importlib.util
import re
import tempfile
from pathlib import Path

#: By the name that is imported. These are pyproject.toml's dependencies, less those in BUNDLED.
REQUIREMENTS = {
    "ezc3d": "ezc3d>=1.5",
    "jinja2": "jinja2>=3.1",
    "matplotlib": "matplotlib>=3.8",
    "nibabel": "nibabel>=5.2",
    "numba": "numba>=0.61",
    "openpyxl": "openpyxl>=3.1",
    "pyvista": "pyvista>=0.46",
    "sklearn": "scikit-learn>=1.5",
    "threadpoolctl": "threadpoolctl>=3.5",
    "tqdm": "tqdm>=4.66",
}
#: Slicer is built against its own copies of these, and breaks if pip replaces one.
BUNDLED = ("numpy", "scipy", "SimpleITK", "vtk")


def _version(name: str) -> str | None:
    try:
        return importlib.metadata.version(name)
    except importlib.metadata.PackageNotFoundError:
        return None


def _numbers(version: str) -> list[int]:
    return [int(part) for part in re.findall(r"\d+", version)]


def missing() -> list[str]:
    """The requirements that are absent or too old."""
    importlib.invalidate_caches()
    lacking = []
    for module, requirement in REQUIREMENTS.items():
        name, oldest = requirement.split(">=")
        if importlib.util.find_spec(module) is None or _numbers(_version(name) or oldest) < _numbers(oldest):
            lacking.append(requirement)
    return lacking


def install() -> bool:
    """Ask, then install what is missing. Returns whether everything is there; raises if pip fails."""
    import slicer.util

    if not (wanted := missing()):
        return True
    question = (
        f"ShapeStats needs these Python packages:\n\n{', '.join(wanted)}\n\nDownload them and install them into Slicer?"
    )
    if not slicer.util.confirmOkCancelDisplay(question, "ShapeStats"):
        return False
    with tempfile.TemporaryDirectory() as folder:
        constraints = Path(folder, "constraints.txt")
        constraints.write_text(
            "".join(f"{name}=={version}\n" for name in BUNDLED if (version := _version(name))), "utf-8"
        )
        try:
            from slicer.packaging import pip_ensure
        except ImportError:  # before Slicer 5.12
            slicer.util.pip_install([*wanted, "--constraint", str(constraints)])
        else:
            pip_ensure(wanted, constraints=str(constraints), prompt_install=False, requester="ShapeStats")
    return not missing()
