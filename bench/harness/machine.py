"""The processor, threads and versions behind a figure."""

from __future__ import annotations

import importlib.metadata
import os
import platform
import re
from collections.abc import Iterable
from pathlib import Path

import threadpoolctl

import graphl0

# OpenBLAS's names for its kernels, by the widest vectors that they use.
_AVX512_KERNELS = {"skylakex", "cooperlake", "sapphirerapids"}
_AVX2_KERNELS = {"haswell", "zen"}


def _cpu_field(name: str) -> str:
    source = Path("/proc/cpuinfo")
    match = re.search(rf"^{name}\s*: (.*)$", source.read_text() if source.exists() else "", re.M)
    return match[1] if match else ""


def cores() -> int:
    """Return the number of cores that this process may use."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def _blas_kernels() -> set[str]:
    libraries = [lib for lib in threadpoolctl.threadpool_info() if lib["user_api"] == "blas"]
    return {lib.get("architecture") or lib["internal_api"] for lib in libraries}


def blas_warning() -> str | None:
    """Say so if OpenBLAS uses narrower vectors than the processor has, which would flatter us."""
    flags = _cpu_field("flags").split()
    best = _AVX512_KERNELS if "avx512f" in flags else _AVX2_KERNELS if "avx2" in flags else None
    for library in threadpoolctl.threadpool_info():
        kernel = library.get("architecture", "")
        if best and library["internal_api"] == "openblas" and kernel.lower() not in best:
            return (
                f"OpenBLAS runs its {kernel} kernel, which is not the best for this processor. "
                f"Set OPENBLAS_CORETYPE to one of: {', '.join(sorted(best))}."
            )
    return None


def describe(threads: int | str, packages: Iterable[str] = ()) -> str:
    """Return a sentence on the machine, with the versions of those `packages` that it has."""
    build = graphl0.build_info()
    versions = [f"graphl0 {build['version']} ({build['simd']})"]
    versions.append(f"Python {platform.python_version()}")
    for package in ("numpy", "scipy", *packages):
        try:
            versions.append(f"{package} {importlib.metadata.version(package)}")
        except importlib.metadata.PackageNotFoundError:
            continue
    processor = _cpu_field("model name") or platform.processor() or platform.machine()
    return (
        f"{processor}, {cores()} cores, {platform.system()}; threads: {threads}; "
        f"BLAS kernel: {', '.join(sorted(_blas_kernels()))}; {', '.join(versions)}."
    )
