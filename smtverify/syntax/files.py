"""From a path to text, however the file was saved."""

from __future__ import annotations

import codecs
import functools
import os
import re
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import BinaryIO, TextIO

from smtverify.calculus.source import Source
from smtverify.syntax import unreadable
from smtverify.syntax.bounds import MAX_FILE_BYTES, MAX_GUARDED_FILE_BYTES, check_length
from smtverify.syntax.guarded_blocks import DIRECTIVE, guarded_spans

STANDARD_INPUT = "-"
_STANDARD_INPUT_NAME = "<stdin>"

# UTF-32 comes first, since its little-endian mark starts with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


class Disk:
    """All that the readers learn of files, so that a worker elsewhere can be given a stand-in."""

    def exists(self, path: str) -> bool:
        return os.path.exists(path)

    def read_text(self, path: str) -> tuple[str, str]:
        name = _STANDARD_INPUT_NAME if path == STANDARD_INPUT else path
        try:
            if path == STANDARD_INPUT:
                data = _read_once(sys.stdin)
            else:
                with open(path, "rb") as file:
                    data = _read(file)
        except (OSError, ValueError) as error:
            raise unreadable.of_error(name, error) from None
        return name, _decode(data, name)


_REAL_DISK = Disk()
_disk = ContextVar("disk", default=_REAL_DISK)


@contextmanager
def reading_from(disk: Disk) -> Iterator[None]:
    """Inside the block, this thread reads every file from `disk`."""
    outer = _disk.set(disk)
    try:
        yield
    finally:
        _disk.reset(outer)


def current_disk() -> Disk:
    return _disk.get()


def split_pick(path: str) -> tuple[str, str | None]:
    """The file and the named limit in `FILE` or `FILE:Name`."""
    file, _, pick = path.rpartition(":")
    if file and re.fullmatch(r"[\w']+", pick) and not _disk.get().exists(path):
        return file, pick
    return path, None


def read_text(path: str) -> tuple[str, str]:
    """The name to show for a file, and its text."""
    return _disk.get().read_text(path)


def source_of(text: str, name: str, guarded: bool = False) -> Source:
    """With `guarded`, the content of `#guarded` blocks does not count against the usual limit."""
    guarded = guarded and DIRECTIVE in text
    check_length(len(text), name, guarded)
    # Old DOS editors end a file with Ctrl-Z.
    text = text.removeprefix("\ufeff").removesuffix("\x1a")
    if "\r" in text or not text.isascii():
        text = re.sub("\r\r?\n|[\r\x85\u2028\u2029]", "\n", text)
    if guarded:
        check_length(len(text) - sum(end - start for start, end in guarded_spans(text)), name)
    return Source(name, text)


def _read(file: BinaryIO) -> bytes:
    data = file.read(MAX_FILE_BYTES + 1)
    if len(data) > MAX_FILE_BYTES:
        data += file.read(MAX_GUARDED_FILE_BYTES - MAX_FILE_BYTES)
    return data


@functools.lru_cache(maxsize=1)
def _read_once(stream: TextIO | None) -> bytes:
    if stream is None:
        raise OSError("standard input is closed")
    if hasattr(stream, "buffer"):
        return _read(stream.buffer)
    return stream.read(MAX_GUARDED_FILE_BYTES + 1).encode()


def _decode(data: bytes, name: str) -> str:
    unreadable.refuse_container(name, data)
    encoding = _wide_encoding(data)
    check_length(len(data), name, DIRECTIVE in data.decode(encoding or "latin-1", "ignore"))
    try:
        text = data.decode(encoding or "utf-8")
    except UnicodeDecodeError:
        if encoding:
            raise unreadable.damaged(name, encoding) from None
        text = _decode_mixed(data)
    unreadable.refuse_binary(name, text)
    return text


def _wide_encoding(data: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    # With no mark, UTF-16 shows by the zero byte in each ASCII character.
    even, odd = data[::2].count(0), data[1::2].count(0)
    if max(even, odd) * 4 > len(data) and min(even, odd) * 10 < max(even, odd):
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def _decode_mixed(data: bytes) -> str:
    """UTF-8, with each stray byte as Windows-1252. A wrong guess can only garble a comment."""
    strays = {0xDC00 + byte: bytes([byte]).decode("cp1252", "replace") for byte in range(128, 256)}
    return data.decode("utf-8", "surrogateescape").translate(strays)
