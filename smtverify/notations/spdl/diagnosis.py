"""Saying why a text is not SPDL."""

from __future__ import annotations

from smtverify.calculus.source import Source
from smtverify.errors import InputError
from smtverify.support.wording import suggestion
from smtverify.syntax.faults import position, position_of_offset, quoted, shown_character
from smtverify.syntax.lalr import STRAY, Token
from smtverify.syntax.stuck import StuckError
from smtverify.syntax.tables import END

_STATEMENTS = (
    "protocol role usertype const fresh var secret hashfunction function inversekeys "
    "inversekeyfunctions macro include untrusted compromised send recv claim match"
)
_SYMBOLS = {
    "NAME": "a name",
    "TEXT": 'a "file name"',
    "OPEN_BRACE": "`{`",
    "LBRACE": "`{`",
    "RBRACE": "`}`",
    "LPAR": "`(`",
    "RPAR": "`)`",
    "COMMA": "`,`",
    "COLON": "`:`",
    "SEMICOLON": "`;`",
    "EQUAL": "`=`",
    "UNDERSCORE": "`_`",
    "DOT": "`.`",
    "MATCH": "`match`",
    "PROTOCOL": "`protocol`",
    "ROLE": "`role`",
}


def diagnose(error: StuckError, source: Source, code: str) -> InputError:
    """`code` is the text that was parsed, with spaces in the place of its comments."""
    if error.token.type == STRAY:
        return _stray(source, code, error.token.start_pos)
    return _unexpected(source, code, error.token, error.accepted)


def _stray(source: Source, text: str, offset: int) -> InputError:
    at, character = position_of_offset(source, offset), source.text[offset]
    if text.startswith("/*", offset):
        return at.error("this comment is never closed", "End it with `*/`.")
    if character == '"':
        return at.error("this text is never closed", 'End it with `"` on the same line.')
    hint = (
        "A name has ASCII letters, digits, `^`, `-`, `!` and `'`. Comments start with `//` or `#`."
    )
    return at.error(f"unexpected character {shown_character(character)}", hint)


def _unexpected(source: Source, code: str, token: Token, allowed: set[str]) -> InputError:
    ended = token.type == END
    offset = len(code) if ended else token.start_pos
    after_previous = position_of_offset(source, len(code[:offset].rstrip()))
    at = after_previous if ended else position(source, token)
    found = "the end of the file" if ended else quoted(token.value)
    if "CONST" in allowed and "PROTOCOL" in allowed:
        if ended:
            return at.error("the file ends inside a protocol or role", "Close it with `}`.")
        hint = "A statement starts with a word such as `protocol`, `role`, `var` or `send_1`."
        if token.type == "NAME":
            hint = suggestion(token.value, _STATEMENTS.split(), hint)
        return at.error(f"expected a statement, not {found}", hint)
    if token.type == "UNDERSCORE" and code[offset - 1 : offset].isalnum():
        return at.error("a name cannot hold `_`", "In SPDL it only sets off a label. Use `-`.")
    is_word = token.type != "NAME" and token.value[:1].isalpha()
    if "SEMICOLON" in allowed and (ended or is_word or token.type == "RBRACE"):
        return after_previous.error(f"expected `;` before {found}", "End each statement with `;`.")
    if is_word and "NAME" in allowed:
        return at.error(f"{found} is a word of SPDL, so it cannot be a name", "Pick another.")
    wanted = sorted({_SYMBOLS[name] for name in allowed if name in _SYMBOLS})
    return at.error(f"expected {' or '.join(wanted)}, not {found}")
