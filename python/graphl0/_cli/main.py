"""``graphl0 fit``: read a table, run an estimator, write its graph."""

from __future__ import annotations

import argparse
import contextlib
import dataclasses
import importlib.util
import os
import re
import signal
import sys
import warnings
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import graphl0
from graphl0._cli import writers
from graphl0._cli.arguments import Unstated, build_parser
from graphl0._tables.common import Options, counted
from graphl0._watch import on_main_thread

if TYPE_CHECKING:
    import pandas

    from graphl0._estimators.base import GraphEstimator
    from graphl0._tables.reader import Reading

BAD_INPUT, INTERRUPTED = 2, 130

# The estimators' messages name Python's arguments.
_IN_FLAGS = {
    r"call fit_covariance\(S, n_samples=n\)": "give --n-samples",
    r"\b(missing|criterion|correlation)='(\w+)'": r"--\1 \2",
    r"Pass X\.T, or on the command line give": "Give",
    r"Replace it by NaN, or on the command line give": "Give",
    r"covariates=, or on the command line with ": "",
    r"Shuffle the rows \(--shuffle on the command line\)": "Give --shuffle",
    r"\bGraphL0Bayes\b": "--criterion bayes",
    r", or set constant='keep' to keep it with no edges": "",
    r"(?<!')\btime_limit\b": "--time-limit",
    r"^n_edges\b": "--edges",
    r"^fdr\b": "--fdr",
    r", or raise n_sweeps": "",
    r"(^|(?<= of )|(?<=but ))[XS](?= (is|has|holds|looks|gives|are) )": "the table",
}


def main(arguments: Sequence[str] | None = None) -> int:
    """Run the command, and return its exit status."""
    try:
        return _run(build_parser().parse_args(arguments))
    except (ValueError, ModuleNotFoundError) as error:
        _say(f"graphl0: error: {error}")
    except OSError as error:
        _say(f"graphl0: error: {error.filename or 'output'}: {error.strerror or error}")
    except MemoryError:
        _say("graphl0: error: out of memory; use fewer rows or columns")
    except KeyboardInterrupt:
        _say("graphl0: interrupted before there was a graph")
        return INTERRUPTED
    return BAD_INPUT


def _run(flags: argparse.Namespace) -> int:
    files = _checked_files(flags)
    _require_libraries(files)
    from graphl0._tables.reader import read_table

    model = _estimator(flags)
    settled = {field.name: getattr(flags, field.name) for field in dataclasses.fields(Options)}
    reading = read_table(flags.table, Options(**settled))
    for note in reading.notes:
        _say(f"note: {note}")
    status = 0
    try:
        with _speaking_of_flags():
            _fit(model, reading, flags)
    except KeyboardInterrupt:
        if not hasattr(model, "n_features_in_"):
            raise
        _say("graphl0: interrupted; this is the best graph so far")
        status = INTERRUPTED
    with _ignoring_ctrl_c(), _speaking_of_flags():
        _report(model, reading.frame, flags)
        try:
            _print(writers.edges_as_csv(model))
        finally:
            for path in files:
                writers.write(model, path)
    return status


def _checked_files(flags: argparse.Namespace) -> list[Path]:
    pictures = [] if flags.plot is None else [flags.plot]
    for name in flags.output:
        writers.require_writable(name, "-o", writers.GRAPHS, flags.table)
    for name in pictures:
        writers.require_writable(name, "--plot", writers.PICTURES, flags.table)
    return [Path(name) for name in flags.output + pictures]


def _require_libraries(files: list[Path]) -> None:
    suffixes = {path.suffix.lower() for path in files}
    needed = {
        "pandas": True,
        "networkx": ".graphml" in suffixes,
        "matplotlib": not suffixes.isdisjoint(writers.PICTURES),
    }
    for module, is_needed in needed.items():
        if is_needed and importlib.util.find_spec(module) is None:
            raise ModuleNotFoundError(
                f"this needs {module}; install graphl0 with its cli extra, or: pip install {module}"
            )


def _estimator(flags: argparse.Namespace) -> GraphEstimator:
    if flags.certify and flags.edges is not None:
        raise ValueError(
            "--certify cannot go with --edges, since the optimal graph may have another count; "
            "run with --edges, then certify at the --l0 and --l2 that it reports"
        )
    is_bayes = flags.criterion == "bayes" or flags.fdr is not None
    correlation = (
        "auto" if is_bayes and isinstance(flags.correlation, Unstated) else str(flags.correlation)
    )
    needs_rows = correlation not in ("pearson", "auto") or flags.criterion in ("cv", "stars")
    if flags.n_samples and (needs_rows or flags.adjust):
        raise ValueError(
            "with --n-samples there are no samples to rank or to resample; leave out "
            "--correlation, --adjust, and --criterion cv or stars"
        )
    certify = flags.certify
    if certify and flags.time_limit is not None:
        certify = graphl0.SolveConfig(time_limit=None)  # The user's limit replaces the default.
    shared: dict[str, Any] = {"correlation": correlation} | {
        name: getattr(flags, name) for name in ("missing", "threads", "time_limit")
    }
    if is_bayes:
        return _bayes(flags, certify, shared)
    if flags.l0 is not None or flags.edges is not None:
        return graphl0.GraphL0(flags.l0, flags.l2, n_edges=flags.edges, certify=certify, **shared)
    from sklearn.model_selection import KFold

    return graphl0.GraphL0CV(
        l2s=None if flags.l2 is None else [flags.l2],
        criterion=flags.criterion or ("ebic" if flags.n_samples else "cv"),
        cv=KFold(5, shuffle=True, random_state=0) if flags.shuffle else 5,
        certify=certify,
        **shared,
    )


def _bayes(flags: argparse.Namespace, certify: Any, shared: dict[str, Any]) -> GraphEstimator:
    if flags.criterion not in (None, "bayes") or (flags.l0, flags.l2, flags.edges) != (None,) * 3:
        raise ValueError(
            "--fdr and --criterion bayes learn the penalty from the data; leave out --l0, --l2, "
            "--edges and any other --criterion"
        )
    # It always seeks a proof, within a budget of work. The flag asks for the usual, longer one.
    longer = graphl0.SolveConfig() if certify is True else certify
    return graphl0.GraphL0Bayes(fdr=flags.fdr, certify=longer or True, **shared)


def _fit(model: GraphEstimator, reading: Reading, flags: argparse.Namespace) -> None:
    frame = reading.frame
    if flags.n_samples is None:
        covariates = reading.covariates if flags.adjust else None
        model.fit(frame.set_axis(reading.rows), covariates=covariates)
    else:
        model.fit_covariance(frame.set_axis(frame.columns), flags.n_samples)


def _report(model: GraphEstimator, frame: pandas.DataFrame, flags: argparse.Namespace) -> None:
    lines = {"samples": f"{model.result_.n_samples:,}"}
    if model.correlation_ == "polychoric":
        lines["samples"] += f" in effect, from {len(frame):,} rows of coarse ratings"
    if gaps := int(frame.isna().to_numpy().sum()):
        lines["samples"] += f"; {counted(gaps, 'missing value')}, with --missing {flags.missing}"
    if flags.adjust:
        lines["adjusted for"] = ", ".join(flags.adjust)
    if model.correlation in ("auto", "polychoric") and model.correlation_:
        lines["correlation"] = f"{model.correlation_}: {model.correlation_reason_}"
    if isinstance(model, graphl0.GraphL0CV) and model.best_index_ is not None:
        lines["selected by"] = f"{model.criterion}, among {len(model.cv_results_['l0'])} penalties"
    text = model.report() if isinstance(model, graphl0.GraphL0Bayes) else str(model.result_)
    claim, start, details = text.partition("\nstatus")
    facts = (f"{label:<13}{text}" for label, text in lines.items())
    print(claim, *facts, start.lstrip() + details, sep="\n", file=sys.stderr)


def _print(content: bytes) -> None:
    try:
        sys.stdout.buffer.write(content)
        sys.stdout.flush()
    except BrokenPipeError:
        # A reader such as `head` has all it wants. Python's flush at exit would complain too.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())


def _say(message: str) -> None:
    print(" ".join(message.split()), file=sys.stderr)


@contextlib.contextmanager
def _speaking_of_flags() -> Iterator[None]:
    """Reword the estimators' errors and warnings, and show each warning as one line."""

    def reworded(message: object) -> str:
        text = str(message)
        for pattern, flag in _IN_FLAGS.items():
            text = re.sub(pattern, flag, text)
        return text

    def show(message: Warning | str, *_: object, **__: object) -> None:
        if isinstance(message, graphl0.DataWarning):
            _say("warning " + reworded(message).replace("]", "]:", 1))
        else:
            _say(f"warning: {reworded(message)}")

    with warnings.catch_warnings():
        warnings.simplefilter("default", UserWarning)
        warnings.showwarning = show
        try:
            yield
        except ValueError as error:
            raise ValueError(reworded(error)) from None


@contextlib.contextmanager
def _ignoring_ctrl_c() -> Iterator[None]:
    """Keep an impatient second Ctrl-C from costing the result."""
    if not on_main_thread():
        yield
        return
    previous = signal.signal(signal.SIGINT, signal.SIG_IGN)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, previous)
