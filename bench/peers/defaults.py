"""The R packages that users choose a graph with today, each choosing its own penalty."""

from __future__ import annotations

import functools
import shutil
import subprocess
import tempfile
from pathlib import Path

import numpy as np

from bench.harness import report
from bench.instances import Array
from bench.peers.huge import start_r

PACKAGES = {
    "BDgraph": "BDgraph",
    "StARS": "huge",
    "TIGER": "huge",
    "EBICglasso": "qgraph",
    "glasso": "glasso",
}
GIVE_PRECISIONS = ("EBICglasso", "glasso")


@functools.cache
def is_installed(package: str) -> bool:
    """Tell whether R has a package; if not, say once how to get it."""
    check = ["Rscript", "-e", f"find.package('{package}')"]
    found = (
        bool(shutil.which("Rscript"))
        and not subprocess.run(check, capture_output=True, check=False).returncode
    )
    if not found:
        report.skip(f"R's {package}", f"install it (Debian: r-cran-{package.lower()}).")
    return found


def fit(method: str, samples: Array) -> tuple[float, Array]:
    """Return the processor time within R, and a symmetric precision or adjacency matrix."""
    n, p = samples.shape
    with tempfile.TemporaryDirectory() as folder:
        exchange = Path(folder) / "exchange"
        samples.ravel(order="F").tofile(exchange)
        requests, replies = start_r(Path(__file__).with_suffix(".R"))
        print(method, n, p, exchange, sep="\t", file=requests, flush=True)
        if replies.readline().strip() != "done":
            raise RuntimeError(f"R failed on {method}. Its message is above.")
        reply = np.fromfile(exchange)
    matrix = reply[1:].reshape(p, p)
    return float(reply[0]), (matrix + matrix.T) / 2
