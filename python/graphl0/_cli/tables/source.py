"""A file's bytes, and what kind of file it is. Its content decides, not its name."""

import gzip
import io
import os
import sys
import zlib
from typing import IO

from graphl0 import _engine

# Bytes of memory that reading and fitting may take. Usually the first sets the limit, and the
# others do where lines are short or cells hold a digit or two.
_MEMORY_PER_BYTE, _MEMORY_PER_LINE, _MEMORY_PER_CELL = 25, 250, 55
_CHUNK = 1 << 20
_OTHER_FORMATS = {
    b"\xd0\xcf\x11\xe0": "an old .xls workbook, or one with a password",
    b"%PDF-": "a PDF file",
    b"\x93NUMPY": "a NumPy file",
    b"PAR1\x15": "a Parquet file",
    b"X\n\x00\x00": "an R data file",
    b"RDX3\n": "an R data file",
}


def require_readable_size(size: int) -> None:
    """Refuse a table whose cells would not fit in memory."""
    most = _engine.machine_memory() / _MEMORY_PER_BYTE
    if size > most:
        raise ValueError(
            f"the table is larger than {_engine.format_bytes(most)}, the most that this machine's "
            "memory lets the command line read; load it in Python instead"
        )


def require_room(lines: int, cells: int) -> None:
    """Refuse a table that has too many lines or cells, however few bytes they take."""
    memory = _engine.machine_memory()
    if lines * _MEMORY_PER_LINE + cells * _MEMORY_PER_CELL > memory:
        raise ValueError(
            f"the table has {lines:,} lines and about {cells:,} cells, more than the command line "
            f"can read in this machine's {_engine.format_bytes(memory)}; load it in Python instead"
        )


def read_bytes(path: str) -> bytes:
    """Read a file, or standard input for "-", and unpack it if it is gzipped."""
    if path == "-":
        content = _read_all(sys.stdin.buffer)
    else:
        require_readable_size(os.path.getsize(path))
        with open(path, "rb") as file:
            content = _read_all(file)
    if content.startswith(b"\x1f\x8b"):
        try:
            content = _read_all(gzip.GzipFile(fileobj=io.BytesIO(content)))
        except (EOFError, OSError, zlib.error) as error:
            raise ValueError(f"the gzip file is damaged or cut short ({error})") from None
    for signature, kind in _OTHER_FORMATS.items():
        if content.startswith(signature):
            raise ValueError(f"the file is {kind}; save it as CSV or as a plain .xlsx workbook")
    return content


def is_workbook(content: bytes) -> bool:
    """Whether this is a zip archive, as an xlsx file is."""
    return content.startswith(b"PK\x03\x04")


def _read_all(file: IO[bytes] | io.BufferedIOBase) -> bytes:
    content = io.BytesIO()
    while content.write(file.read(_CHUNK)):
        require_readable_size(content.tell())
    return content.getvalue()
