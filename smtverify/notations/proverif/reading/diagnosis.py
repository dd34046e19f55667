"""Why a text does not parse, in words that say what to change."""

from __future__ import annotations

import re

from smtverify.calculus.source import Position, Source
from smtverify.errors import InputError
from smtverify.support.wording import suggestion
from smtverify.syntax.faults import position_of_offset, quoted, shown_character
from smtverify.syntax.lalr import STRAY, Parser
from smtverify.syntax.stuck import StuckError
from smtverify.syntax.tables import END

_DECLARATIONS = (
    "type channel free const fun reduc equation letfun let event table set query lemma axiom "
    "restriction not nounif select noselect weaksecret noninterf def expand process equivalence"
)
_PREDICATES = "Define the test with `reduc` or `letfun`, or keep the set in a `table`."
_UNSUPPORTED = {
    "pred": _PREDICATES,
    "clauses": _PREDICATES,
    "elimtrue": _PREDICATES,
    "sync": "Order the processes with `phase`, or with messages on a private channel.",
}
_SYMBOLS = {
    "NAME": "a name",
    "NAT": "a number",
    "COLON": "`:`",
    "COMMA": "`,`",
    "DOT": "`.`",
    "EQUAL": "`=`",
    "EVENT": "`event`",
    "IN": "`in`",
    "LBRACE": "`{`",
    "LPAR": "`(`",
    "LSQB": "`[`",
    "RBRACE": "`}`",
    "RPAR": "`)`",
    "RSQB": "`]`",
    "SEMI": "`;`",
    "THEN": "`then`",
    "INJ_EVENT": "`inj-event`",
    END: "the end of the file",
}
_FOREIGN = {
    "//": "A comment is written `(* like this *)`.",
    "/*": "A comment is written `(* like this *)`.",
    "#": "A comment is written `(* like this *)`.",
    "*)": "No comment is open here.",
    "==": "Equality is `=`, and a correspondence has `==>`.",
    "=>": "A correspondence has `==>`.",
    "!=": "`Differs from` is written `<>`.",
    "&": "`And` is written `&&`.",
}


def diagnose(error: StuckError, source: Source, code: str, parser: Parser, rule: str) -> InputError:
    """`code` is the text with its comments blanked, which `parser` could not read as `rule`."""
    offset, is_stray = error.token.start_pos, error.token.type == STRAY
    if is_stray:
        word = code[offset]
    elif error.token.type == END:
        offset, word = len(code.rstrip()), ""
    else:
        word = re.split(r"[\s{]", error.token)[0] or "{"
    at = position_of_offset(source, offset)
    if (refused := re.match(r"\w+", code[offset:])) and refused[0] in _UNSUPPORTED:
        return at.error(f"`{refused[0]}` is not supported", _UNSUPPORTED[refused[0]])
    for symbol, hint in _FOREIGN.items():
        for start in (offset, offset - len(symbol) + 1):
            if code.startswith(symbol, start) and not code.startswith(("==>", "&&"), start):
                return position_of_offset(source, start).error(f"unexpected `{symbol}`", hint)
    if is_stray:
        hint = "A name starts with a letter, and has letters, digits, `_` and `'`."
        return at.error(f"unexpected character {shown_character(word)}", hint)
    before = code[:offset].rstrip()
    allowed = _accepted_after(before, parser, rule)
    if "FREE" in allowed:
        return _no_declaration(at, word, is_library=rule == "library")
    if slip := _usual_slip(word, before, code[offset:], allowed):
        message, hint, is_missing = slip
        return (position_of_offset(source, len(before)) if is_missing else at).error(message, hint)
    return at.error(f"expected {_wanted(allowed, parser)}, not {_shown(word)}")


def _accepted_after(text: str, parser: Parser, rule: str) -> set[str]:
    """The parser may close several constructs before it refuses a word, but none for a stray."""
    try:
        parser.parse(f"{text}\0", rule)
    except StuckError as error:
        return error.accepted
    raise AssertionError("no terminal holds a NUL")


def _shown(word: str) -> str:
    return quoted(word) if word else "the end of the file"


def _no_declaration(at: Position, word: str, is_library: bool) -> InputError:
    if is_library and word in ("process", "equivalence"):
        return at.error(f"a library cannot have `{word}`", "Give this file as the model.")
    if not word:
        hint = "A model ends with `process` and the main process. Give a library with `--lib`."
        return at.error("the file ends with no main process", hint)
    hint = "A declaration starts with a word such as `type`, `fun`, `free`, `query` or `let`."
    if word in ("else", "in", "out", "new", "if", "|", ")"):
        hint = "The `.` before it ends the declaration. Steps are joined with `;`."
    elif word in ("private", "data"):
        hint = "That is the untyped language. Here options come last: `free s: key [private].`"
    elif word[0].isalpha():
        hint = suggestion(word, _DECLARATIONS.split(), hint, 0.7)
    return at.error(f"expected a declaration, not {quoted(word)}", hint)


def _usual_slip(
    word: str, before: str, rest: str, allowed: set[str]
) -> tuple[str, str, bool] | None:
    """The message, the hint, and whether something is missing before the word."""
    found = _shown(word)
    is_word = word[:1].isalpha()
    if re.match(r"[\w\s:,']*\bsuchthat\b", rest) and re.search(
        r"\blet\b[\w\s:,']*$", before[-200:]
    ):
        return "`let ... suchthat` is not supported", _PREDICATES, False
    if word == "/" and re.search(r"\b(fun|data)\s+[\w']+$", before[-200:]):
        hint = "Only the typed language is read. Give types, as in `fun h(bitstring): bitstring.`"
        return "this is ProVerif's untyped language", hint, False
    if "OUT" in allowed and before.endswith(";"):
        hint = "`;` stands between steps. Leave out the last one, or end with `0`."
        return f"expected a process after `;`, not {found}", hint, False
    if word == "." and END in allowed:
        return "the main process does not end with `.`", "Leave it out.", False
    if word == ";" and "VBAR" in allowed:
        hint = "Only a step such as `out(c, m)` goes on with `;`. Processes are joined with `|`."
        return "nothing can follow this process after `;`", hint, False
    if word == "else" and "VBAR" in allowed:
        hint = "An `else` belongs to the nearest `if`, `let ... in` or `get` in the same brackets."
        return "this `else` has no test", hint, False
    if word == "||" and "VBAR" in allowed:
        return "`||` joins conditions, not processes", "Parallel processes have one `|`.", False
    if is_word and "NAME" in allowed and re.match(r"[\w']+\s*[:,)=.]", rest):
        return f"{found} is a word of ProVerif, so it cannot be a name", "Pick another.", False
    starts_step = word in ("in", "out", "new", "if", "insert", "get", "phase")
    if {"SEMI", "VBAR"} <= allowed and (starts_step or (is_word and "DOT" not in allowed)):
        return f"expected `;` before {found}", "Steps are joined with `;`.", True
    if "DOT" in allowed and (not word or word in _DECLARATIONS.split()):
        joined = "Steps are joined with `;`, and a" if {"SEMI", "VBAR"} <= allowed else "A"
        return f"expected `.` before {found}", f"{joined} declaration ends with `.`.", True
    if "COLON" in allowed and "EQUAL" not in allowed and word in (";", ".", ")", "["):
        return f"expected a type before {found}", "Write it after `:`, as in `k: key`.", True
    return None


def _wanted(allowed: set[str], parser: Parser) -> str:
    if "OUT" in allowed:
        return "a process"
    if "INFIX" in allowed and not allowed & {"RPAR", "RSQB", "COMMA", "DOT", "SEMI", "IN", "THEN"}:
        return "`=` after the pattern, whose `=term` needs brackets around it"
    if "CHOICE" in allowed:
        return "a term" if "NEW" in allowed else "a pattern"
    if {"CHANNEL", "NAME"} <= allowed:
        return "a type"
    # After a whole term, what could lengthen it is seldom what is missing.
    longer = {"LPAR", "COLON", "EQUAL"} if "INFIX" in allowed else set()
    symbols = [_SYMBOLS[name] for name in allowed - longer if name in _SYMBOLS]
    symbols = symbols or [f"`{parser.tables.patterns[name]}`" for name in allowed]
    return " or ".join(sorted(symbols))
