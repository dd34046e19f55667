"""From text to the tree of what is written."""

from __future__ import annotations

import functools
import unicodedata
from typing import cast

from smtverify.calculus.source import Source, without_comments
from smtverify.syntax.bounds import check_text
from smtverify.syntax.builder import Builder
from smtverify.syntax.guarded_blocks import without_guarded
from smtverify.syntax.lalr import Parser
from smtverify.syntax.stuck import StuckError
from smtverify.syntax.tree import Document, Message

# What PDF viewers and word processors put in the place of our symbols.
_LOOK_ALIKES = {
    "\N{DOUBLE VERTICAL LINE}": "∥",
    "\N{LEFT-POINTING ANGLE BRACKET}": "<",
    "\N{RIGHT-POINTING ANGLE BRACKET}": ">",
    "\N{LEFT ANGLE BRACKET}": "<",
    "\N{RIGHT ANGLE BRACKET}": ">",
    "\N{PRIME}": "'",
    "\N{RIGHT SINGLE QUOTATION MARK}": "'",
    "\N{ASTERISK OPERATOR}": "*",
    "\N{MODIFIER LETTER CIRCUMFLEX ACCENT}": "^",
    "\N{MINUS SIGN}": "-",
    "\N{EN DASH}": "-",
    "\N{PLANCK CONSTANT}": "h",
}


def parse_model(source: Source) -> Document:
    return cast(Document, _parse(source, "model"))


def parse_message(source: Source) -> Message:
    return cast(Message, _parse(source, "message"))


def checked_text(source: Source, text: str) -> str:
    """The text, with look-alikes replaced, if it is within a model's limits."""
    text = _plain(text)
    check_text(source, text)
    return text


@functools.cache
def _parser() -> Parser:
    return Parser("model.lark", ["model", "message"], Builder())


def _parse(source: Source, start: str) -> object:
    text = checked_text(source, without_guarded(_plain(source.text)))
    try:
        return _parser().parse(text, start)
    except StuckError as error:
        from smtverify.syntax.diagnosis import diagnose  # only mistakes pay for it

        raise diagnose(error, source, without_comments(text)) from None


def _plain(text: str) -> str:
    """One character for each character, so that columns stay right."""
    if text.isascii():
        return text
    return text.translate({ord(character): _plain_character(character) for character in set(text)})


def _plain_character(character: str) -> str:
    if unicodedata.category(character) in ("Zs", "Cf"):
        return " "
    # Mathematical and full-width letters only: a superscript must not turn `L²` into `L2`.
    if unicodedata.decomposition(character).startswith(("<font>", "<wide>")):
        return unicodedata.normalize("NFKC", character)[0]
    return _LOOK_ALIKES.get(character, character)
