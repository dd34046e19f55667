"""The tables of an LALR parser, kept in the user's cache folder between runs."""

from __future__ import annotations

import marshal
import os
import sys
import zlib
from contextlib import suppress
from typing import Any

from smtverify.support.tuples import NamedTuple

END = "$END"  # the terminal that follows a text

_HERE = os.path.dirname(os.path.abspath(__file__))

# From right to left: at the symbol so far back, so many values give way to these Nones.
Edits = tuple[tuple[int, int, tuple[None, ...]], ...]
# What it reduces to, its number of symbols, its edits, the name of what it builds, and whether an
# only child stands for itself. With no name, its children become those of the rule around it.
Rule = tuple[str, int, Edits, str, bool]


class Tables(NamedTuple):
    actions: list[dict[str, int]]  # by state and symbol: the next state, or `~n` to reduce rule n
    rules: list[Rule]
    starts: dict[str, tuple[int, int]]  # the first and the final state
    scanners: list[tuple[str, dict[str, str]]]  # a pattern, and the terminal of each fixed word
    scanner_of: list[int]  # by state
    ignored: set[str]
    kept: set[str]  # the terminals that some rule has among its children
    patterns: dict[str, str]  # of each terminal, as the grammar has it


def tables_of(grammar_file: str, starts: list[str], contextual: bool) -> Tables:
    grammar = grammar_text(grammar_file)
    # The file repeats all that its tables depend on, so a stale one is never taken.
    makers = _text(_HERE, "tables.py"), _text(_HERE, "table_making.py")
    recipe = repr((sys.version_info[:2], grammar, starts, contextual, makers)).encode()
    path = _cache_path(recipe)
    if path and (saved := _load(path, recipe)):
        return Tables(*saved)
    from smtverify.syntax.table_making import make_tables

    tables = make_tables(grammar, starts, contextual)
    if path:
        _save(path, recipe, marshal.dumps(tuple(tables)))
    return tables


def grammar_text(name: str) -> str:
    installed, checked_out = [os.path.join(_HERE, up, "grammars") for up in ("..", "../..")]
    return _text(installed if os.path.isdir(installed) else checked_out, name)


def _text(folder: str, name: str) -> str:
    with open(os.path.join(folder, name), encoding="utf-8") as file:
        return file.read()


def _checksum(data: bytes) -> bytes:
    return b"%08x" % zlib.crc32(data)


def _cache_path(recipe: bytes) -> str | None:
    folders = (
        os.environ.get("XDG_CACHE_HOME", ""),
        os.environ.get("LOCALAPPDATA", ""),
        os.path.expanduser(os.path.join("~", ".cache")),
    )
    folder = next(filter(os.path.isabs, folders), None)
    return folder and os.path.join(folder, "smtverify", f"tables-{_checksum(recipe).decode()}")


def _load(path: str, recipe: bytes) -> Any:
    """None if the file is missing or damaged, or if someone else could have written it."""
    with suppress(OSError), open(path, "rb") as file:
        status = os.fstat(file.fileno())
        if sys.platform == "win32" or (status.st_uid == os.geteuid() and not status.st_mode & 0o22):
            heading, data = file.read(len(recipe + _checksum(b""))), file.read()
            if heading == recipe + _checksum(data):
                return marshal.loads(data)
    return None


def _save(path: str, recipe: bytes, data: bytes) -> None:
    """Nothing waits for the disk: a file that is read half-written only counts as damaged."""
    with suppress(OSError):
        os.makedirs(os.path.dirname(path), mode=0o700, exist_ok=True)
        with suppress(FileNotFoundError):
            os.remove(path)
        with open(path, "xb", opener=lambda name, flags: os.open(name, flags, 0o600)) as file:
            file.write(recipe + _checksum(data) + data)
