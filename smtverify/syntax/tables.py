"""The LALR parser, with its tables kept in the user's cache folder between runs."""

from __future__ import annotations

import contextlib
import functools
import hashlib
import io
import os
import sys
import tempfile

import lark

from smtverify.syntax.builder import Builder

_GRAMMAR_FILE = "model.lark"
_DIGEST_BYTES = hashlib.sha256().digest_size


@functools.cache
def lalr_parser() -> lark.Lark:
    grammar = _grammar()
    path = _cache_path(grammar)
    parser = _load(path) if path else None
    if parser is None:
        parser = lark.Lark(
            grammar, parser="lalr", lexer="basic", start=["model", "message"], transformer=Builder()
        )
        if path:
            with contextlib.suppress(OSError):
                _save(parser, path)
    return parser


def _grammar() -> str:
    package = os.path.dirname(os.path.dirname(os.path.abspath(__file__)))
    installed = os.path.join(package, "grammars", _GRAMMAR_FILE)
    checked_out = os.path.join(os.path.dirname(package), "grammars", _GRAMMAR_FILE)
    with open(installed if os.path.exists(installed) else checked_out, encoding="utf-8") as file:
        return file.read()


def _cache_path(grammar: str) -> str | None:
    folders = (
        os.environ.get("XDG_CACHE_HOME", ""),
        os.environ.get("LOCALAPPDATA", ""),
        os.path.expanduser(os.path.join("~", ".cache")),
    )
    folder = next(filter(os.path.isabs, folders), None)
    key = hashlib.sha256(f"{lark.__version__} {sys.version_info[:2]} {grammar}".encode())
    return folder and os.path.join(folder, "smtverify", f"parser-{key.hexdigest()[:16]}")


def _load(path: str) -> lark.Lark | None:
    try:
        with open(path, "rb") as file:
            if not _is_private(os.fstat(file.fileno())):
                return None
            digest, tables = file.read(_DIGEST_BYTES), file.read()
        if hashlib.sha256(tables).digest() != digest:
            return None
        return lark.Lark.load(io.BytesIO(tables))
    except Exception:  # whatever is wrong with a cache, building the tables again mends it
        return None


def _is_private(status: os.stat_result) -> bool:
    """The tables are a pickle, so a file that someone else could have written is not loaded."""
    if sys.platform == "win32":
        return True
    return status.st_uid == os.geteuid() and not status.st_mode & 0o022


def _save(parser: lark.Lark, path: str) -> None:
    tables = io.BytesIO()
    parser.save(tables)
    folder = os.path.dirname(path)
    os.makedirs(folder, mode=0o700, exist_ok=True)
    descriptor, draft = tempfile.mkstemp(dir=folder)
    try:
        with open(descriptor, "wb") as file:
            file.write(hashlib.sha256(tables.getvalue()).digest() + tables.getvalue())
        os.replace(draft, path)
    except BaseException:
        os.unlink(draft)
        raise
