"""AnB's messages, as terms of `notations.roles`. The functions here keep their normal form:
`inv(inv(K))` is `K`, sums are as in `calculus.terms`, and of two exponents the lesser is inside.
"""

from __future__ import annotations

from collections.abc import Iterable

from smtverify.calculus.terms import XOR, Head, Substitution, Term, xor
from smtverify.notations.roles import EXP, INVERSE


def head_of(term: Term) -> Head | None:
    return None if isinstance(term, str) else term[0]


def inv(key: Term) -> Term:
    return key[1] if head_of(key) == INVERSE else (INVERSE, key)


def exp(base: Term, exponent: Term) -> Term:
    if head_of(base) == EXP and repr(exponent) < repr(base[2]):
        return (EXP, (EXP, base[1], exponent), base[2])
    return (EXP, base, exponent)


def compose(head: Head, parts: Iterable[Term]) -> Term:
    if head == XOR:
        return xor(parts)
    if head == INVERSE:
        return inv(*parts)
    return exp(*parts) if head == EXP else (head, *parts)


def instantiate(term: Term, values: Substitution) -> Term:
    if isinstance(term, str):
        return values.get(term, term)
    return compose(term[0], [instantiate(part, values) for part in term[1:]])
