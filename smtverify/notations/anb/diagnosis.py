"""Saying why a text is not AnB."""

from __future__ import annotations

import re

from smtverify.calculus.source import Source
from smtverify.errors import InputError
from smtverify.syntax.faults import position_of_offset, quoted, shown_character
from smtverify.syntax.lalr import STRAY
from smtverify.syntax.stuck import StuckError
from smtverify.syntax.tables import END

_SECTIONS = ("Protocol", "Types", "Knowledge", "Actions", "Goals")
_ORDER = "The sections are `Protocol:`, `Types:`, `Knowledge:`, `Actions:` and `Goals:`, in order."
_GOALS = (
    "A goal is `M secret between A, B`, `B authenticates A on M`, "
    "`B weakly authenticates A on M` or `A *->* B: M`."
)
_ARROWS = "The arrows are `->`, `*->`, `->*` and `*->*`."

# What other dialects have and we do not read: a pattern, its name and a hint.
_UNSUPPORTED = (
    (
        r"(?m)^[ \t]*(Definitions|Equations|Mappings|Formats|Private|Public|Functions"
        r"|Sets|Facts|Subprotocols|Attacks|Shares|Analysis)\s*:",
        "the section `{}:`",
        _ORDER,
    ),
    (r"(\*?->>\*?)", "the channel `{}`", _ARROWS),
    (r"(\[\s*\w+\s*:\s*\w+\s*\])", "the named pseudonym `{}`", "Write `[A]`: a run has one."),
    (r"(?m)^[ \t]*(%|/\*|\(\*|--)", "the comment mark `{}`", "Comments start with `#` or `//`."),
    (r"(%)", "the operator `{}`", "Write the message as it is sent. A receiver checks all it can."),
    (r"(?m)^[ \t]*(let)[ \t]+\w+\s*=", "`{}`", "Write the message out."),
    (r"(@)", "the AnBx channel mode `{}`", _ARROWS),
)
_CHARACTER_HINTS = {
    "⊕": "Write `xor(M, N)`.",
    "+": "Write `xor(M, N)` for exclusive or. For a counter, use a function, as in `succ(N)`.",
    "^": "Write `exp(g, X)`.",
    "_": "The key follows the bracket at once: `{M}pk(B)` or `{|M|}K`.",
    ".": "The parts of a message are separated by `,`.",
    "|": "Parts are separated by `,`. Symmetric encryption is `{|M|}K`.",
    "-": _ARROWS + " A name may hold `_` but not `-`.",
    "<": _ARROWS + " The sender comes first.",
    "*": _ARROWS,
    "=": "A constraint is `where A != B`. " + _ARROWS,
    "/": "Comments start with `#` or `//`.",
    '"': "There are no strings. For a tag, declare a `Number` in lower case that all roles know.",
}
_TERMINALS = {
    "TITLE": "the protocol's name",
    "OPEN_SYMMETRIC": "a message",
    "ARROW": "an arrow",
    "COLON": "`:`",
    "COMMA": "`,`",
    "RPAR": "`)`",
    "RSQB": "`]`",
    "RBRACE": "`}`",
    "_CLOSE_SYMMETRIC": "`|}`",
    "_DIFFERS": "`!=`",
    "SECRET": "`secret`",
    "BETWEEN": "`between`",
    "AUTHENTICATES": "`authenticates`",
    "ON": "`on`",
    "SEMICOLON": "`;`",
    "UPPER": "a name",
    **{f"_{section.upper()}": f"`{section}:`" for section in _SECTIONS},
}
_CLOSERS = {"(": ")", "{": "}", "{|": "|}", "[": "]"}


def diagnose(error: StuckError, source: Source, code: str) -> InputError:
    """`code` is the text that was parsed, with spaces in the place of its comments."""
    token, accepted = error.token, error.accepted
    blank = len(token) - len(token.lstrip(" \t\n"))
    offset = len(code.rstrip()) if token.type == END else token.start_pos + blank
    for pattern, name, hint in _UNSUPPORTED:
        if found := re.search(pattern, code):
            message = f"{name.format(found[1][:40])} is not supported"
            return position_of_offset(source, found.start(1)).error(message, hint)
    at = position_of_offset(source, offset)
    word = re.compile(r"[A-Za-z0-9_']+|\S|").match(code, offset)
    assert word is not None
    if not re.match(
        r"[A-Za-z0-9(){}\[\]:;,]|\|}|[*•]?(->|[→⟶])|!=|[ \n]|\Z", code[offset : offset + 3]
    ):
        return at.error(*_bad_character(code[offset]))
    written = word[0] if token.type in ("TITLE", STRAY) else token.strip()
    if "ARROW" in accepted and (stray := _stray_word(code, offset)):
        message = f"unexpected {quoted(stray[1])}: expected `,` or the end of the line"
        hint = "Agents, and the parts of a message, are separated by `,`."
        return position_of_offset(source, stray.start(1)).error(message, hint)
    shown = quoted(written) if written else "end of the text"
    message = f"unexpected {shown}: expected {_alternatives(accepted)}"
    return at.error(message, _likely_cause(source, code, offset, accepted))


def _stray_word(code: str, offset: int) -> re.Match[str] | None:
    """A word after a whole action or goal. The parser takes it for the start of the next."""
    end = len(code[:offset].rstrip())
    start = code.rfind("\n", 0, end) + 1
    word = re.compile(r"(?<=[ \t])([\w']+)\Z").search(code, start, end)
    if word is None:
        return None
    earlier = code[start : word.start()].rpartition(";")[2]
    if not re.search(r"->|[→⟶]|\bbetween\b|\bon\b", earlier):
        return None
    ends_line = offset == len(code.rstrip()) or "\n" in code[end:offset]
    return word if ends_line or word[1].lower() in ("and", "or") else None


def _bad_character(character: str) -> tuple[str, str]:
    shown = shown_character(character, named=True)
    hint = "Outside comments, names hold only ASCII letters, digits, `_` and `'`."
    return f"unexpected character {shown}", _CHARACTER_HINTS.get(character, hint)


def _alternatives(accepted: set[str]) -> str:
    if "OPEN_SYMMETRIC" in accepted:
        accepted = accepted - {"UPPER"}
    *firsts, last = [shown for terminal, shown in _TERMINALS.items() if terminal in accepted] or [
        "something else"
    ]
    return f"{', '.join(firsts)} or {last}" if firsts else last


def _likely_cause(source: Source, code: str, offset: int, accepted: set[str]) -> str:
    before = code[:offset]
    begun = re.findall(rf"\b({'|'.join(_SECTIONS)})\s*:", before)
    if not begun:
        return f"An AnB file starts with `Protocol: Name`. {_ORDER}"
    if (opened := _last_open_bracket(before)) is not None:
        at = position_of_offset(source, opened.start())
        closer = _CLOSERS[opened[0]]
        return (
            f"The `{opened[0]}` at line {at.line}, column {at.column} still needs its `{closer}`."
        )
    if before.rstrip().endswith("}") and "OPEN_SYMMETRIC" in accepted:
        return "An encryption ends with its key, as in `{M}pk(B)` or `{|M|}K`."
    line = before.rpartition("\n")[2] + code[offset:].partition("\n")[0]
    heading = rf"(?i)\s*({'|'.join(section.rstrip('s') for section in _SECTIONS)})s?\b"
    current = re.match(rf"\s*{begun[-1]}\s*:", line)
    if offset == len(code.rstrip()) and begun[-1] != "Goals":
        return _ORDER
    if (re.match(heading, line) and not current) or begun[-1] == "Protocol":
        return _ORDER
    return {
        "Types": "A declaration is `Agent A, B`, and a `;` comes before the next.",
        "Knowledge": "An entry is `A: A, B, sk(A, B)`, and a `;` comes before the next. "
        "After the last may come `where A != B, B != i`.",
        "Actions": f"An action is `A -> B: M, N`. {_ARROWS}",
        "Goals": _GOALS,
    }[begun[-1]]


def _last_open_bracket(code: str) -> re.Match[str] | None:
    opened = []
    for bracket in re.finditer(r"\{\||[][(){}]", code):
        if bracket[0] in _CLOSERS:
            opened.append(bracket)
        elif opened:
            opened.pop()
    return opened[-1] if opened else None
