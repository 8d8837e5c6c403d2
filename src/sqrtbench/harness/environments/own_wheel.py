"""A wheel that stands for this installation of sqrtbench in another environment."""

import zipfile
from importlib import metadata
from pathlib import Path

import sqrtbench

# A path entry would also show the package's neighbours, which may be all of our site-packages.
_FINDER = """\
import sys
from importlib.machinery import PathFinder


class Finder:
    @staticmethod
    def find_spec(name, path=None, target=None):
        return PathFinder.find_spec(name, [{parent!r}]) if name == "sqrtbench" else None


sys.meta_path.append(Finder)
"""
_INFO = f"sqrtbench-{sqrtbench.__version__}.dist-info"


def contents() -> dict[str, str]:
    """Return the wheel's files: our requirements, and a pointer to our code."""
    ours = metadata.metadata("sqrtbench")
    lines = ["Metadata-Version: 2.1", "Name: sqrtbench", f"Version: {sqrtbench.__version__}"]
    for key in ("Requires-Python", "Provides-Extra", "Requires-Dist"):
        lines += (f"{key}: {value}" for value in ours.get_all(key, []))
    return {
        "_sqrtbench_finder.py": _FINDER.format(parent=str(Path(sqrtbench.__file__).parents[1])),
        "sqrtbench.pth": "import _sqrtbench_finder\n",
        f"{_INFO}/METADATA": "\n".join(lines) + "\n",
        f"{_INFO}/WHEEL": "Wheel-Version: 1.0\nRoot-Is-Purelib: true\nTag: py3-none-any\n",
    }


def write(folder: Path) -> Path:
    """Write the wheel into a folder, and return its path."""
    path, files = folder / f"sqrtbench-{sqrtbench.__version__}-py3-none-any.whl", contents()
    files[f"{_INFO}/RECORD"] = "".join(f"{name},,\n" for name in [*files, f"{_INFO}/RECORD"])
    with zipfile.ZipFile(path, "w") as archive:
        for name, text in files.items():
            archive.writestr(name, text)
    return path
