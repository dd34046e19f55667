"""From SPDL text to statements, with each included file in its place."""

from __future__ import annotations

import functools
import os
import re
from collections.abc import Iterator
from typing import Any, cast

from smtverify.calculus.source import Position, Source
from smtverify.errors import InputError
from smtverify.support.tuples import NamedTuple
from smtverify.syntax.bounds import MAX_FILE_BYTES
from smtverify.syntax.faults import position, quoted
from smtverify.syntax.files import STANDARD_INPUT, read_text, source_of
from smtverify.syntax.lalr import Parser, Token, Tree
from smtverify.syntax.parser import checked_text
from smtverify.syntax.stuck import StuckError

Node = Token | Tree

_MOST_INCLUDES = 200
_COMMENT_OR_TEXT = r'(?://|#)[^\n]*|/\*[\s\S]*?(?:\*/|(?P<unclosed>\Z))|"[^"\n]*"'


class Statement(NamedTuple):
    kind: str  # a rule of the grammar
    parts: list[Any]
    source: Source

    def at(self, node: Node | None = None) -> Position:
        """Where the node starts, or else the statement."""
        node = node if node is not None else next(each for each in self.parts if each is not None)
        while isinstance(node, Tree):
            node = node.children[0]
        return position(self.source, node)

    def text(self) -> str:
        """What stands in quotes after `include` or `option`."""
        start = self.parts[1].start_pos
        return self.source.text[start + 1 : start + len(self.parts[1]) - 1]


@functools.cache
def _parser() -> Parser:
    return Parser("spdl.lark", ["file"])


class Files:
    """Parses a file and those that it includes, within the limits of one file."""

    def __init__(self) -> None:
        self._open: list[str] = []
        self._includes = 0
        self._length = 0

    def statements(self, source: Source, body: Tree | None = None) -> Iterator[Statement]:
        """Those of the file, or of a body in it."""
        if body is None:
            self._length += len(source.text)
            self._open.append(os.path.normpath(source.name))
            yield from self.statements(source, _parse(source))
            self._open.pop()
            return
        for child in body.children:
            if isinstance(child, Tree):
                statement = Statement(str(child.data), child.children, source)
                if statement.kind == "include":
                    yield from self.statements(self._included(statement))
                else:
                    yield statement

    def _included(self, statement: Statement) -> Source:
        name = statement.text()
        at = statement.at(statement.parts[1])
        path = os.path.join(os.path.dirname(statement.source.name), name)
        if os.path.normpath(path) in self._open:
            raise at.error(f"{quoted(name)} includes itself", "Remove one `include` of the cycle.")
        try:
            _, text = read_text(os.path.join(os.curdir, path) if path == STANDARD_INPUT else path)
            source = source_of(text, path)
        except InputError as error:
            raise at.error(f"cannot include {quoted(name)}: {error.message}", error.hint) from None
        self._includes += 1
        if self._includes > _MOST_INCLUDES or self._length + len(source.text) > MAX_FILE_BYTES:
            limits = f"{_MOST_INCLUDES} files and {MAX_FILE_BYTES:,} bytes in all"
            raise at.error(f"too much is included: the limit is {limits}")
        return source


def _parse(source: Source) -> Tree:
    text = checked_text(source, re.sub(_COMMENT_OR_TEXT, _blank, source.text))
    try:
        return cast(Tree, _parser().parse(text, "file"))
    except StuckError as error:
        from smtverify.notations.spdl.diagnosis import diagnose  # only mistakes pay for it

        raise diagnose(error, source, text) from None


def _blank(found: re.Match[str]) -> str:
    """Lines and columns stay. What a text holds is taken from the source, as it was written."""
    if found[0].startswith('"'):
        return f'"{" " * (len(found[0]) - 2)}"'
    return found[0] if found["unclosed"] == "" else re.sub(".", " ", found[0])
