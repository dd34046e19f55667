"""The errors about names and types whose hints take some working out. Others find the mistakes."""

from __future__ import annotations

from collections.abc import Iterable

from smtverify.calculus.source import Position
from smtverify.errors import InputError
from smtverify.notations.proverif.reading import tree
from smtverify.notations.proverif.reading.printer import written
from smtverify.notations.proverif.reading.scope import (
    Abbreviation,
    BuiltIn,
    Global,
    Local,
    Scope,
    TypeName,
)
from smtverify.support.wording import suggestion
from smtverify.syntax.faults import quoted
from smtverify.syntax.lalr import Token

FACTS = "A fact is `attacker(M)`, `mess(c, M)`, `table(t(M))`, `event(e(M))` or `inj-event(e(M))`."
_MOST_SUGGESTED = 3
_NOUNS: dict[type, str] = {
    TypeName: "a type",
    BuiltIn: "built in",
    Abbreviation: "an abbreviation",
    tree.Variable: "a variable",
    tree.FreeName: "a free name",
    tree.Function: "a function",
    tree.Event: "an event",
    tree.Table: "a table",
    tree.Letfun: "a `letfun`",
    tree.Macro: "a process",
}
_HOW_TO_DECLARE: dict[type, str] = {
    TypeName: "Declare it first, with `type {}.`",
    tree.Event: "Declare it first, as in `event {}(bitstring).`",
    tree.Table: "Declare it first, as in `table {}(bitstring).`",
    tree.Macro: "Define it first, with `let {} = ...`. A process cannot call itself: use `!`.",
    tree.FreeName: "Declare it first, as in `free {}: bitstring [private].`",
    tree.Function: "Declare it first, as in `fun {}(bitstring): bitstring.`",
    tree.Variable: "Declare it first with `free` or `const`, or bind it with its type.",
}


def declared_twice(second: Global, first: Global) -> InputError:
    assert second.at is not None
    if first.at is None:
        return second.at.error(f"{quoted(second.name)} is built in", "Pick another name.")
    place = f"line {first.at.line}"
    if first.at.source is not second.at.source:
        place += f" of {first.at.source.name}"
    message = f"{quoted(second.name)} is already {_NOUNS[type(first)]}, from {place}"
    return second.at.error(message, "All declarations share one set of names.")


def misused(
    scope: Scope,
    token: Token,
    wanted: type,
    noun: str | None,
    declared: list[Global],
    bound: list[str],
) -> InputError:
    meaning, at, word = scope.meaning(token), scope.at(token), quoted(token)
    if meaning is not None:
        message = f"{word} is {_NOUNS[type(meaning)]}, not {noun or _NOUNS[wanted]}"
        is_declared = any(each.name == scope.spelled(token) for each in declared)
        hidden = isinstance(meaning, tree.Variable) and is_declared
        return at.error(message, "The variable hides the declaration." if hidden else None)
    kinds = {wanted}
    if wanted in (tree.Variable, tree.Function):
        kinds |= {tree.Function, tree.Letfun, tree.FreeName}
    known = [each.name for each in declared if type(each) in kinds]
    if wanted is tree.Variable:
        known += bound
    hint = suggestion(token, known, _HOW_TO_DECLARE[wanted].format(word.strip("`")), 0.65)
    return at.error(f"{word} is not declared", hint)


def untyped(scope: Scope, name: Token) -> InputError:
    word = quoted(name).strip("`")
    hint = f"Write `{word}: bitstring`, or another type."
    if isinstance(scope.meaning(name), tree.Variable | tree.FreeName | tree.Function):
        hint += f" To compare with the `{word}` that exists, write `={word}`."
    return scope.at(name).error(f"`{word}` needs a type here", hint)


def wrong_type(
    part: tree.Term | tree.Pattern, found: tree.Type, wanted: tree.Type, role: str, scope: Scope
) -> InputError:
    message = f"{role} must be of type {quoted(wanted)}, but {quoted(written(part))} is"
    return part.at.error(f"{message} of type {quoted(found)}", _remedy(part, found, wanted, scope))


def _remedy(
    part: tree.Term | tree.Pattern, found: tree.Type, wanted: tree.Type, scope: Scope
) -> str | None:
    fitting = [
        each
        for each in scope.declared()
        if isinstance(each, tree.Function) and (*each.parameters, each.type) == (found, wanted)
    ]
    for each in fitting:
        if each.converter:
            return f"{quoted(each.name)} converts it."
    if fitting and isinstance(part, tree.Term):
        calls = [quoted(f"{each.name}({written(part)})") for each in fitting[:_MOST_SUGGESTED]]
        return f"Did you mean {' or '.join(calls)}?"
    if {found, wanted} & {tree.BOOL, tree.CHANNEL, tree.TIME} or wanted == tree.NAT:
        return None
    return f"To convert it, declare `fun convert({found}): {wanted} [typeConverter].`"


def no_fact(name: Token, meaning: Global | Local | None, at: Position) -> InputError:
    hint = FACTS
    if isinstance(meaning, tree.Event | tree.Table):
        hint = f"Write `{type(meaning).__name__.lower()}({meaning.name}(...))`."
    elif name.type == "NOT":
        hint = "A query with no `==>` already asks that its facts never happen."
    elif meaning is None:
        hint = suggestion(name, ("attacker", "mess", "table", "event"), hint, 0.7)
    return at.error(f"{quoted(name)} is not a fact", hint)


def not_bound(scope: Scope, name: Token, bound: Iterable[str], only_new: bool) -> InputError:
    hint = "A macro or `letfun` counts only if the main process uses it."
    if isinstance(scope.meaning(name), tree.FreeName):
        hint = f"It is a free name: ask {quoted(f'attacker({name})')}."
    else:
        hint = suggestion(name, bound, hint, 0.7)
    what = f"has no {quoted(f'new {name}')}" if only_new else f"binds no {quoted(name)}"
    return scope.at(name).error(f"the process {what}", hint)
