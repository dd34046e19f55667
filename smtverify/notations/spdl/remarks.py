"""The words of warnings and errors about declarations. The reader decides when each is due."""

from __future__ import annotations

from smtverify.calculus.source import Caveat, Position
from smtverify.errors import InputError
from smtverify.notations.spdl.parser import Statement
from smtverify.support.wording import suggestion
from smtverify.syntax.faults import quoted


def hidden_global(word: str, name: str, at: Position) -> Caveat:
    return Caveat(
        f"inside a protocol, this declares a new `{word}`, shown as `{name}`, that has "
        "nothing of the global one; remove it to use that",
        at,
    )


def public_and_secret(word: str, at: Position) -> Caveat:
    return Caveat(f"`{word}` is declared both public and secret, so it is public", at)


def taken_as_constant(word: str, at: Position) -> Caveat:
    return Caveat(
        f"`{word}` is not declared as a value, so as in Scyther it is a constant that the "
        "intruder cannot use; for a public one write `const` or `hashfunction`",
        at,
    )


def public_hash(keyword: str, at: Position) -> Caveat:
    return Caveat(
        f"as in Scyther, a `{keyword}` is public even with `secret`; "
        "for one that the intruder cannot apply, write `secret f: Function;`",
        at,
    )


def idle_inverses(keyword: str, at: Position) -> Caveat:
    return Caveat(f"as in Scyther, `{keyword}` has no effect on a run's own values or agents", at)


def undeclared(
    word: str, at: Position, known: list[str], is_applied: bool, macro: str | None
) -> InputError:
    hint = "Declare it first, with `fresh`, `var` or `const`."
    if is_applied:  # the intruder could undo a `const`
        hint = f"For a one-way function, write `hashfunction {word};` before the protocol."
    where = f" in the macro {quoted(macro)}" if macro else ""
    return at.error(f"undeclared name {quoted(word)}{where}", suggestion(word, known, hint))


def misplaced(statement: Statement) -> InputError:
    """For one that stands where only declarations can."""
    kind, at = statement.kind, statement.at()
    if kind == "protocol":
        return at.error("a protocol cannot be inside another", "A `}` may be missing before it.")
    if kind == "role":
        return at.error("a role must be directly in a protocol", "Check the `}` before it.")
    if kind == "values":
        hint = "Declare it in each role that uses it, or make it a `const`."
        return at.error(f"`{statement.parts[1]}` outside a role is not supported", hint)
    return at.error("an event must be in a role", "Check the `}` before it.")
