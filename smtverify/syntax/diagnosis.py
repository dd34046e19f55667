"""Saying why a text does not parse."""

from __future__ import annotations

import re

from smtverify.calculus.source import Source
from smtverify.errors import InputError
from smtverify.support.wording import suggestion
from smtverify.syntax.faults import position_of_offset, quoted, shown_character
from smtverify.syntax.habits import FOREIGN_DIRECTIVES, habit
from smtverify.syntax.lalr import STRAY, Token
from smtverify.syntax.stuck import StuckError
from smtverify.syntax.tables import END

# Each directive, with an example of its form.
_DIRECTIVES = {
    "#global": "a b",
    "#size": "3",
    "#never": "Q;`, `#never L;` or `#never any x, y.L",
    "#always": "A[x] || B[x] => C[x, y] \\/ D[x]",
    "#injective": "Commit[x] => Running[x]",
    "#query": "A[x] || <k> => B[x] \\/ where x = a;` or `#query <s> => false",
    "#restriction": "A[x] || A[y] => where x = y",
    "#reachable": "Q",
    "#depth": "7",
    "#later": "<M, N>",
    "#let": "k = M;` or `#let f(x, y) = M",
    "#fun": "f/2;` or `#fun f/2 private",
    "#rule": "f(m, k), k |- m",
    "#equation": "dec(senc(m, k), k) = m",
    "#numbers": "",
    "#folded": "",
    "#invariant": "exact L",
    "#guarded": "{ ... }",
    "#undecided": '"reason"',
}

# Each pattern matches the start of a statement that only that language has.
_FOREIGN = {
    "Tamarin": r"theory\s+\w+\s+begin\b|builtins\s*:|rule\s+\w+\s*:",
    "Verifpal": r"attacker\s*\[\s*(?:active|passive)\s*\]|principal\s+\w+\s*\[",
    "Scyther": r"protocol\s+[\w@^-]+\s*\([\w\s,]*\)\s*\{|usertype\s+\w|hashfunction\s+\w",
    "ProVerif": r"(?:private\s+)?free\s+\w+\s*[:,.]|fun\s+\w+\s*(?:\(|/\d+\.)"
    r"|type\s+\w+\s*[.\[]|reduc\s+\w|query\s+\w+\s*[(:]|process\s*$",
}
_SUFFIXES = {"Scyther": ".spdl", "ProVerif": ".pv"}

# A terminal that stands for all the ways in which a phrase can start.
_PHRASES = {"OPEN_BRACE": "a message", "NU": "a limit", "TAU": "an action"}
_TERMINALS = {
    "NAME": "a name",
    "PROCESS": "a process",
    "NUMBER": "a number",
    "COMMA": "`,`",
    "DOT": "`.`",
    "COLON": "`:`",
    "RPAR": "`)`",
    "RSQB": "`]`",
    "RBRACE": "`}`",
    "_CLOSE_ANGLE": "`>`",
    "UNDERSCORE": "`_` and a key",
    "SLASH": "`/` and an arity",
    "_PARALLEL": "`||`",
    "PLUS": "`+`",
    "_IMPLIES": "`=>`",
    "THEN": "`then`",
    "_DIFFERS": "`!=`",
    "_TURNSTILE": "`|-`",
    "_DEFINE": "`:=`",
    "EQUAL": "`=`",
    "SEMICOLON": "`;`",
}
_CHARACTER_HINTS = {
    "|": "Parallel composition is `||`.",
    "!": "Replication is written after its part, as in `P^w`.",
    "⊕": "Write `xor(M, N)`.",
    "\\": "A union is `L \\/ L`.",
    "%": "Comments are `// ...` and `/* ... */`.",
    "-": "A name may hold `_` but not `-`. Comments are `// ...` and `/* ... */`.",
    '"': "There are no strings. For a constant, use a global name.",
}
_LOOKED_BACK = 80
_OPENERS = "([{<⟨"


def diagnose(error: StuckError, source: Source, code: str) -> InputError:
    """`code` is the text that was parsed, with spaces in the place of its comments."""
    for tool, pattern in _FOREIGN.items():
        if found := re.search(rf"^[ \t]*({pattern})", code, re.MULTILINE):
            hint = f"smtverify does not read {tool}'s language. `smtverify examples` shows its own."
            if tool in _SUFFIXES:
                hint = f"To have it read as one, give the file the suffix `{_SUFFIXES[tool]}`."
            hint += f" {FOREIGN_DIRECTIVES['#goal']}" if found[1].startswith("query") else ""
            at = position_of_offset(source, found.start(1))
            return at.error(f"this looks like a {tool} model", hint)
    token, accepted = error.token, error.accepted
    offset = len(code.rstrip()) if token.type == END else token.start_pos
    if known := habit(code[offset:], code[max(0, offset - _LOOKED_BACK) : offset], accepted):
        message, hint = known
    elif token.type == STRAY:
        message, hint = _bad_character(code, offset)
    else:
        message, hint = _bad_token(token, accepted, source, code[:offset])
    return position_of_offset(source, offset).error(message, hint)


def _bad_character(code: str, offset: int) -> tuple[str, str]:
    character = code[offset]
    if directive := re.match(r"#\w*", code[offset:]):
        others = f"The directives are {', '.join(_DIRECTIVES)}. Comments start with `//`."
        message = f"unknown directive {quoted(directive[0])}"
        if directive[0] == "#guarded":
            hint = "Write `#guarded {`, then its lines, then `};` at the start of a line."
            return "this `#guarded` block is not opened, or never closed", hint
        if directive[0] == "#undecided":
            hint = 'Write `#undecided "reason";`, with no `#` or comment in the reason.'
            return "`#undecided` needs a reason in quotes", hint
        if directive[0] in FOREIGN_DIRECTIVES:
            return message, FOREIGN_DIRECTIVES[directive[0]]
        return message, suggestion(directive[0], _DIRECTIVES, others)
    if code.startswith("->", offset):
        hint = "An AnB file starts with `Protocol: Name`. The tutorial shows one."
        return "this looks like Alice-and-Bob notation", hint
    shown = shown_character(character, named=True)
    hint = "Outside comments, names hold only ASCII letters, digits, `_` and `'`."
    return f"unexpected character {shown}", _CHARACTER_HINTS.get(character, hint)


def _bad_token(token: Token, accepted: set[str], source: Source, before: str) -> tuple[str, str]:
    if token.type == "SLASH" and source.text.startswith("/*", len(before)):
        return "this comment is never closed", "End it with `*/`."
    found = "end of the text" if token.type == END else quoted(token)
    hint = _likely_cause(token.type, accepted, source, before)
    return f"unexpected {found}: expected {_alternatives(accepted)}", hint


def _alternatives(accepted: set[str]) -> str:
    for terminal, phrase in _PHRASES.items():
        if terminal in accepted:
            return "a directive, a definition or a limit" if "GLOBAL" in accepted else phrase
    if "_PARALLEL" not in accepted:  # any message may go on with `+ 1`, which is seldom the slip
        accepted = accepted - {"PLUS"}
    if "NAME" in accepted:
        accepted = accepted - {"THEN"}
    options = [shown for terminal, shown in _TERMINALS.items() if terminal in accepted]
    options += ["`in`"] if "IN" in accepted and "NAME" not in accepted else []
    *firsts, last = options or ["`size`" if "SIZE" in accepted else "`(`"]
    return f"{', '.join(firsts)} or {last}" if firsts else last


def _likely_cause(found: str, accepted: set[str], source: Source, before: str) -> str:
    written = before.rstrip()
    if found == "PLUS" and "_PARALLEL" in accepted:
        return "`+` joins two actions. Inside a continuation, write `(in(...).P + in(...).Q)`."
    if found == "_PARALLEL" and "ELSE" in accepted:
        return "A branch of several parts needs brackets, as in `if x = y then (P || Q)`."
    if "THEN" in accepted and "NAME" not in accepted:
        return "Write `if x = y, y != a then P else Q`."
    if found == "EQUAL" and "_DEFINE" in accepted:
        return "A process is defined with `:=`. A named limit, with `=`, has no parameters."
    if found == "PROCESS" and "NAME" in accepted and "SEMICOLON" not in accepted:
        return "Names and variables start in lower case."
    if found in ("NEW", "NU", "OPEN_ANGLE", "LPAR") and "TAU" in accepted and "NU" not in accepted:
        return "A definition starts with an action. To act at once, write `A := in().(...);`."
    if found == "DOT" and written.endswith(">"):
        return "`<M>` has no continuation. Write `<M> || P`."
    if found == "SEMICOLON" and re.search(r"\bnew\s[\w'\s,]*$", written[-_LOOKED_BACK:]):
        return "A `new` is followed by a dot and its scope, as in `new n.(<n> || P)`."
    if found == "NAME" and "PROCESS" in accepted and not _form_of_directive(written):
        return "A process starts in upper case, and a message is sent as `<m>`."
    if found == "STAR" and written.endswith("("):
        return "Comments are `// ...` and `/* ... */`."
    if found == "LPAR" and "LSQB" in accepted:
        return "The arguments of a call go in square brackets, as in `A[x, y]`."
    if found == "NUMBER" and written.endswith("size"):
        return "A size bound has brackets of its own: `in((x : size 1) : M)`."
    if "TAU" in accepted and "OPEN_ANGLE" not in accepted:
        return "An action is `in(...).P` or `out[c](M).P`. A named limit is defined with `=`."
    if "SEMICOLON" in accepted and "GLOBAL" not in accepted and found not in ("RPAR", "RSQB"):
        line = position_of_offset(source, len(written)).line
        return f"Is a `;` or `||` missing on line {line}? {_form_of_directive(written)}".rstrip()
    if (opened := _last_open_bracket(before)) is not None:
        at = position_of_offset(source, opened)
        return f"The `{before[opened]}` at line {at.line}, column {at.column} is still open."
    if found in ("RPAR", "RSQB", "RBRACE", "_CLOSE_ANGLE"):
        return "This bracket closes nothing."
    general = "A model is a list of directives and definitions, each ended by `;`, and a limit."
    return _form_of_directive(written) or general


def _form_of_directive(written: str) -> str:
    """How to write the directive in which this text ends, if it ends in one."""
    started = re.match(r"\s*(#\w+)", written.rpartition(";")[2])
    if started is None or started[1] not in _DIRECTIVES:
        return ""
    return f"Write `{f'{started[1]} {_DIRECTIVES[started[1]]}'.rstrip()};`."


def _last_open_bracket(code: str) -> int | None:
    opened = []
    for bracket in re.finditer(r"[][(){}<>⟨⟩]", code):
        if bracket[0] in _OPENERS:
            opened.append(bracket.start())
        elif opened:
            opened.pop()
    return opened[-1] if opened else None
