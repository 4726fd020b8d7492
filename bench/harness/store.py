"""Results saved as they come, so that a run resumes where it stopped."""

from __future__ import annotations

import argparse
import contextlib
import fcntl
import json
import re
import sys
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, TypeAlias

Record: TypeAlias = dict[str, Any]

ROOT = Path(__file__).resolve().parents[2]


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the options that `Store.from_arguments` reads."""
    parser.add_argument(
        "--results",
        type=Path,
        default=ROOT / "build" / "bench",
        metavar="DIR",
        help="where results are saved and resumed from (default: build/bench)",
    )
    parser.add_argument(
        "--redo", metavar="REGEX", help="run again the saved pieces whose keys match; . for all"
    )
    parser.add_argument(
        "--lock",
        type=Path,
        metavar="FILE",
        help="take turns with other jobs that flock this file, one piece at a time",
    )


class Store:
    """A JSON-lines file of records. A key must name everything that its record depends on."""

    def __init__(self, path: Path, *, redo: str | None = None, lock: Path | None = None) -> None:
        path.parent.mkdir(parents=True, exist_ok=True)
        self._path = path
        self._lock = lock
        self._records: dict[str, Record] = {}
        for line in path.read_text().splitlines() if path.exists() else []:
            with contextlib.suppress(json.JSONDecodeError):  # A line cut short by a crash.
                key, record = json.loads(line)
                if redo is None or not re.search(redo, key):
                    self._records[key] = record

    @classmethod
    def from_arguments(cls, arguments: argparse.Namespace, name: str) -> Store:
        """Open the store of the benchmark `name` as the command line asks."""
        return cls(arguments.results / f"{name}.jsonl", redo=arguments.redo, lock=arguments.lock)

    def __contains__(self, key: str) -> bool:
        return key in self._records

    def get(self, key: str, compute: Callable[[], Record], *, is_timed: bool = True) -> Record:
        """Return the record saved under `key`, computing and saving it first if there is none."""
        if key not in self._records:
            with self.turn(is_timed=is_timed):
                start = time.perf_counter()
                line = json.dumps([key, compute()], default=lambda value: value.tolist())
                print(f"{time.perf_counter() - start:7.1f} s  {key}", file=sys.stderr)
            with self._path.open("a") as file:
                file.write(f"\n{line}")  # The newline comes first, to close a line cut short.
            self._records[key] = json.loads(line)[1]
        return self._records[key]

    @contextlib.contextmanager
    def turn(self, *, is_timed: bool) -> Iterator[None]:
        """Wait for the lock, and hold it through a piece that is timed."""
        if self._lock is None:
            yield
            return
        time.sleep(0.01)  # Lets a job that was waiting go first.
        with self._lock.open("a") as file:
            fcntl.flock(file, fcntl.LOCK_EX)
            if not is_timed:
                fcntl.flock(file, fcntl.LOCK_UN)
            yield
