"""The methods for the grammar of `#guarded` blocks. They give tokens and tuples `(head, *parts)`.

A fault here would only offer the checker another certificate, as a search may.
"""

from __future__ import annotations

from typing import Any

from smtverify.calculus.guarded import (
    AT_MOST,
    DISTINCT,
    GLOBAL_MARK,
    INSIDE,
    KNOWN,
    LATER,
    SIZE_AT_MOST,
    Move,
)
from smtverify.calculus.terms import DH, ENC, NEXT, NOUGHT, PAIR, tuple_of
from smtverify.syntax.faults import TextError, quoted
from smtverify.syntax.lalr import Token

Fact = tuple[Token, Any]  # with its first token


def number(word: Token, least: int = 1) -> int:
    if not word.isdigit() or len(word) > 7 or int(word) < least:
        hint = f"Write a number, from {least} up."
        raise TextError(word, f"{quoted(word)} is no size, action, phase or place", hint)
    return int(word)


class Builder:
    """What it has no method for stays a tree."""

    terms = conditions = facts = parts = words = moves = list
    seats = seat = relation = change = list

    def variable(self, children: list[Token]) -> Any:
        return children[0]

    abbreviated = variable

    def any_value(self, children: list[Token]) -> Any:
        return (children[0].value,)

    def global_name(self, children: list[Token]) -> Any:
        return (GLOBAL_MARK + children[0].value,)

    def application(self, children: list[Any]) -> Any:
        head, parts = children
        if head == PAIR:
            raise TextError(head, f"a rule cannot hold {quoted(head)}", "A pair is `(M, N)`.")
        return (head.value, *(parts or ()))

    def bracketed(self, children: list[Any]) -> Any:
        return tuple_of(children[0])

    def encryption(self, children: list[Any]) -> Any:
        return (ENC, tuple_of(children[0]), children[1])

    def shared_secret(self, children: list[Any]) -> Any:
        return (DH, *children)

    def next_number(self, children: list[Any]) -> Any:
        return (NEXT, *children)

    def nought(self, children: list[Any]) -> Any:
        return NOUGHT

    def known(self, children: list[Any]) -> Fact:
        return children[0], (KNOWN, tuple_of(children[1]))

    def known_later(self, children: list[Any]) -> Fact:
        return children[0], (f"{KNOWN}{LATER}", tuple_of(children[1]))

    def known_in_phase(self, children: list[Any]) -> Fact:
        return children[1], (f"{KNOWN}{number(children[0])}", tuple_of(children[2]))

    def call(self, children: list[Any]) -> Fact:
        name, run, arguments = children
        return name, (name.value, run, *(arguments or ()))

    def plain_call(self, children: list[Any]) -> Fact:
        return children[0], (children[0].value, *(children[1] or ()))

    def distinct(self, children: list[Any]) -> Any:
        return (DISTINCT, *children)

    def at_most(self, children: list[Any]) -> Any:
        return (AT_MOST, *children)

    def inside(self, children: list[Any]) -> Any:
        return (INSIDE, *children)

    def size_at_most(self, children: list[Any]) -> Any:
        return (f"{SIZE_AT_MOST}{number(children[1])}", children[0])

    def move(self, children: list[Token]) -> tuple[int, Move]:
        case, kind, *places = children
        return number(case, 0), Move(kind.value, tuple([number(word, 0) for word in places]))
