"""Other tools that the benchmarks run. Each is optional: see `is_installed`."""

from __future__ import annotations

import functools
import importlib.util

from bench.harness import report
from bench.peers import huge

# Each tool's Python module, and the package that provides it.
_PYTHON_TOOLS = {
    "sklearn": "scikit-learn",
    "gconcord": "gconcord",
    "highspy": "highspy",
    "pyscipopt": "pyscipopt",
    "clarabel": "clarabel",
}


@functools.cache
def is_installed(tool: str) -> bool:
    """Tell whether "huge" or a Python module is there; if not, say once how to get it."""
    if tool == "huge":
        found, remedy = huge.version() is not None, "install R and huge (Debian: r-cran-huge)."
    else:
        found = importlib.util.find_spec(tool) is not None
        remedy = f"pip install {_PYTHON_TOOLS[tool]}"
    if not found:
        report.skip(f"what needs {tool}", remedy)
    return found


def versions() -> str:
    """Return a sentence with the version of huge, which Python's metadata does not cover."""
    return f"R huge {huge.version()}." if huge.version() else ""
