"""Write docs/api.md from the installed package's docstrings: ``python docs/make_api.py``."""

import functools
import importlib
import inspect
import pkgutil
import re
import textwrap
from collections.abc import Iterator
from pathlib import Path
from types import ModuleType
from typing import Any

import graphl0

PAGE = Path(__file__).with_name("api.md")
_SECTION = re.compile(r"^(\w[\w ]*)\n-{3,}\n", re.MULTILINE)
_LISTS = {"Parameters", "Attributes", "Returns", "Yields", "Raises", "Warns", "See Also"}


def render() -> str:
    """Return the whole page."""
    public = [found.name for found in pkgutil.iter_modules(graphl0.__path__)]
    modules = [graphl0] + [
        importlib.import_module(f"graphl0.{name}") for name in public if name[0] != "_"
    ]
    index = ["| module | holds |", "|---|---|"]
    for module in modules:
        links = (f"[`{name}`](#{_anchor(module, name)})" for name in _names(module))
        index.append(f"| `{module.__name__}` | {', '.join(links)} |")
    blocks = [
        "# API reference",
        "Generated from the docstrings by `python docs/make_api.py`.",
        "\n".join(index),
        *(block for module in modules for block in _module(module)),
    ]
    return "\n\n".join(blocks) + "\n"


def _anchor(module: ModuleType, name: str) -> str:
    """Return the link to a heading, in which names that differ only in case are numbered."""
    twins = [other for other in _names(module) if other.lower() == name.lower()]
    number = f"-{twins.index(name)}" if twins.index(name) else ""
    return f"{module.__name__}{name}{number}".replace(".", "").lower()


def _names(module: ModuleType) -> list[str]:
    own = [
        name
        for name, value in vars(module).items()
        if name[0] != "_" and getattr(value, "__module__", None) == module.__name__
    ]
    return sorted(getattr(module, "__all__", own))


def _module(module: ModuleType) -> Iterator[str]:
    yield f"## {module.__name__}"
    yield from _docstring(module.__doc__)
    described: dict[object, str] = {}
    for name in _names(module):
        value = getattr(module, name)
        yield f"### {module.__name__}.{name}"
        # Users never build the classes that have no parameters to describe.
        if not inspect.isclass(value) or "\nParameters\n" in inspect.cleandoc(value.__doc__ or ""):
            yield _signature(name, value)
        yield from _docstring(value.__doc__)
        if inspect.isclass(value):
            yield from _members(value, described)


def _members(kind: type, described: dict[object, str]) -> Iterator[str]:
    """Describe what graphl0 itself defines, and not what scikit-learn's base classes add."""
    members: dict[str, Any] = {}
    for base in reversed(kind.__mro__):
        if base.__module__.startswith("graphl0"):
            members |= {name: value for name, value in vars(base).items() if name[0] != "_"}
    properties = [
        f"- `{name}`: {_prose(' '.join((value.__doc__ or '').split()))}"
        for name, value in members.items()
        if isinstance(value, property | functools.cached_property)
    ]
    if properties:
        yield "**Properties**"
        yield "\n".join(properties)
    for name, value in members.items():
        if inspect.isfunction(value) or isinstance(value, classmethod | staticmethod):
            yield f"#### {kind.__name__}.{name}"
            if described.setdefault(value, kind.__name__) != kind.__name__:
                yield f"As in `{described[value]}`."
                continue
            yield _signature(name, getattr(kind, name))
            yield from _docstring(getattr(kind, name).__doc__)


def _signature(name: str, function: Any) -> str:
    parameters = []
    for parameter in inspect.signature(function).parameters.values():
        if parameter.kind is parameter.KEYWORD_ONLY and "*" not in parameters:
            parameters.append("*")
        default = parameter.default
        is_config = isinstance(default, graphl0.FitConfig | graphl0.SolveConfig)
        shown = f"{type(default).__name__}()" if is_config else repr(default)
        if parameter.name != "self":
            parameters.append(parameter.name + ("" if default is parameter.empty else f"={shown}"))
    call = textwrap.fill(f"{name}({', '.join(parameters)})", 100, subsequent_indent="    ")
    return f"```python\n{call}\n```"


def _docstring(text: str | None) -> Iterator[str]:
    """Turn a NumPy-style docstring into blocks of Markdown."""
    summary, *rest = _SECTION.split(inspect.cleandoc(text or ""))
    if summary:
        yield _prose(summary.strip())
    for title, body in zip(rest[::2], map(str.strip, rest[1::2]), strict=True):
        if title == "Examples":
            yield f"```pycon\n{body}\n```"
        else:
            yield f"**{title}**"
            entries = re.split(r"\n+(?=\S)", body)
            yield "\n".join(map(_entry, entries)) if title in _LISTS else _prose(body)


def _entry(text: str) -> str:
    head, _, description = text.partition("\n")
    name, _, kind = head.partition(" : ")
    line = f"- `{name}`" + (f" ({kind})" if kind else "")
    return _prose(f"{line}: {' '.join(description.split())}" if description else line)


def _prose(text: str) -> str:
    return text.replace("``", "`")


if __name__ == "__main__":
    PAGE.write_text(render(), "utf-8")
