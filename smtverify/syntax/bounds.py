"""How large and how deep a model may be, and the refusal of a text that is beyond that."""

from __future__ import annotations

import itertools
import re

from smtverify.calculus.source import Source, without_comments
from smtverify.errors import InputError
from smtverify.syntax.faults import position_of_offset

MAX_FILE_BYTES = 1_000_000
MAX_GUARDED_FILE_BYTES = 50_000_000
MAX_TOKENS = 200_000
MAX_MESSAGE_HEIGHT = 250
MAX_BLOCK_NESTING = 250
MAX_TEXT_NESTING = 2_000
MAX_COPIES = 10_000
MAX_NUMBER = 1_000_000
MAX_ARITY = 100
MAX_EXPANSION = 500_000


def check_length(length: int, name: str, guarded: bool = False) -> None:
    most = MAX_GUARDED_FILE_BYTES if guarded else MAX_FILE_BYTES
    if length > most:
        message = f"the file is too large: the limit is {most:,} bytes"
        raise InputError(message, name, hint="Named limits and `^N` shorten repeated parts.")


def check_text(source: Source, text: str) -> None:
    _check_brackets(source, text)
    _check_tokens(source, text)


def _check_tokens(source: Source, text: str) -> None:
    """Parsing takes time for each token, so this limit is what makes every refusal prompt."""
    if len(text) <= MAX_TOKENS:
        return
    tokens = re.finditer(r"[\w']+|\|\||\S", without_comments(text))
    if excess := next(itertools.islice(tokens, MAX_TOKENS, None), None):
        message = f"the model is too large: the limit is {MAX_TOKENS:,} words and symbols"
        hint = "Named limits and `^N` shorten repeated parts."
        raise position_of_offset(source, excess.start()).error(message, hint)


def _check_brackets(source: Source, text: str) -> None:
    """Refuse absurd nesting before the parser spends time on it."""
    if text.count("(") + text.count("{") <= MAX_TEXT_NESTING:
        return
    depth = 0
    for bracket in re.finditer(r"[(){}]", without_comments(text)):
        depth += 1 if bracket[0] in "({" else -1
        if depth > MAX_TEXT_NESTING:
            message = f"brackets are nested too deeply: the limit is {MAX_TEXT_NESTING:,} levels"
            hint = "Leave out the brackets that group nothing."
            raise position_of_offset(source, bracket.start()).error(message, hint)
