"""From the text of an AnB file to its parse tree."""

from __future__ import annotations

import functools
import re

from smtverify.calculus.source import Source
from smtverify.syntax.lalr import Parser, Tree
from smtverify.syntax.parser import checked_text
from smtverify.syntax.stuck import StuckError


@functools.cache
def _parser() -> Parser:
    return Parser("anb.lark", ["narration"], contextual=True)


def without_comments(text: str) -> str:
    """The text with spaces in the place of its comments."""
    return re.sub(r"(?:#|//)[^\n]*", lambda comment: " " * len(comment[0]), text)


def parse(source: Source) -> tuple[Tree, str]:
    """The tree, and the text that its offsets refer to."""
    code = checked_text(source, without_comments(source.text))
    try:
        return _parser().parse(code, "narration"), code
    except StuckError as error:
        from smtverify.notations.anb.diagnosis import diagnose  # only mistakes pay for it

        raise diagnose(error, source, code) from None
