"""A mistake in a model's text, before it is tied to a file."""

from __future__ import annotations

import unicodedata
from typing import TYPE_CHECKING

from smtverify.calculus.source import Position, Source

if TYPE_CHECKING:
    from smtverify.syntax.lalr import Token

_LONGEST_QUOTE = 40


class TextError(Exception):
    """The reader turns this into an `InputError` once it adds the source."""

    def __init__(self, token: Token, message: str, hint: str) -> None:
        super().__init__(message)
        self.token = token
        self.message = message
        self.hint = hint


def position(source: Source, token: Token, within: str | None = None) -> Position:
    return Position(source, token.line, token.column, within)


def position_of_offset(source: Source, offset: int) -> Position:
    text = source.text
    return Position(source, text.count("\n", 0, offset) + 1, offset - text.rfind("\n", 0, offset))


def shown_character(character: str, named: bool = False) -> str:
    """With `named`, one that is not ASCII has its name too."""
    shown = f"`{character}`" if character.isprintable() else f"U+{ord(character):04X}"
    name = unicodedata.name(character, "") if named and not character.isascii() else ""
    return f"{shown} ({name.lower()})" if name else shown


def quoted(text: str) -> str:
    return f"`{text}`" if len(text) <= _LONGEST_QUOTE else f"`{text[:_LONGEST_QUOTE]}...`"
