"""A mistake in a model's text, before it is tied to a file."""

from __future__ import annotations

from collections.abc import Iterable
from typing import TYPE_CHECKING

from smtverify.calculus.source import Position, Source

if TYPE_CHECKING:
    from lark import Token

_LONGEST_QUOTE = 40
_MOST_CANDIDATES = 2_000


class TextError(Exception):
    """The reader turns this into an `InputError` once it adds the source."""

    def __init__(self, token: Token, message: str, hint: str) -> None:
        super().__init__(message)
        self.token = token
        self.message = message
        self.hint = hint


def position(source: Source, token: Token, within: str | None = None) -> Position:
    return Position(source, token.line or 1, token.column or 1, within)


def position_of_offset(source: Source, offset: int) -> Position:
    text = source.text
    return Position(source, text.count("\n", 0, offset) + 1, offset - text.rfind("\n", 0, offset))


def quoted(text: str) -> str:
    return f"`{text}`" if len(text) <= _LONGEST_QUOTE else f"`{text[:_LONGEST_QUOTE]}...`"


def counted(number: int, noun: str) -> str:
    return f"{number} {noun}" if number == 1 else f"{number} {noun}s"


def suggestion(word: str, known: Iterable[str], otherwise: str) -> str:
    """A hint that starts with the nearest known spelling, if any is near."""
    import difflib  # only mistakes pay for it

    candidates = sorted(known)[:_MOST_CANDIDATES]
    by_lower_case = {each.lower()[:_LONGEST_QUOTE]: each for each in candidates}
    nearest = difflib.get_close_matches(word.lower()[:_LONGEST_QUOTE], by_lower_case, 1, 0.5)
    return f"Did you mean `{by_lower_case[nearest[0]]}`? {otherwise}" if nearest else otherwise
