"""The terms of guarded rules. Each is made once, so equal terms are one object.

A message that hashes all before it is huge as a tree and small as a graph. Here comparing is `is`,
and a term knows its variables and symbols, so most walks stop at the root. Terms that an equation
only *swaps*, such as `dh{x, y}` and `dh{y, x}`, are one object too, with several spellings.
"""

from __future__ import annotations

import zlib
from collections.abc import Callable, Iterable, Iterator, Mapping
from functools import cache
from typing import TypeAlias

Parts: TypeAlias = tuple["Term", ...]
Values: TypeAlias = dict[int, "Term"]  # by the bit of each variable

REDUCIBLE = 1  # among a term's symbols: an equation simplifies some part of it
HOLE = 2  # among them: some part of it stands for all values
_PLAIN_SIZE = 1 << 24  # a term counts as no larger


class Term:
    """A variable has no parts, and is its own one variable."""

    __slots__ = ("apart", "head", "parts", "rank", "size", "spellings", "symbols", "variables")

    head: Symbol
    parts: Parts
    variables: int  # a bit for each
    symbols: int  # a bit for each, and `REDUCIBLE` and `HOLE`
    size: int  # as a tree
    spellings: tuple[Parts, ...]  # none, unless a swap fits some instance at the root
    rank: int | None  # these two are worked out when first needed
    apart: Term | None

    def __repr__(self) -> str:
        if self.head is VARIABLE:
            return f"?{self.variables.bit_length() - 1}"
        return f"{self.head.name}({', '.join(map(repr, self.parts))})"


class Symbol:
    """A head with its arity. It holds all terms that have been made with it."""

    __slots__ = (
        "bit",
        "is_built",
        "is_data",
        "is_name",
        "marks",
        "name",
        "phase",
        "rank",
        "redexes",
        "signature",
        "swaps",
        "terms",
    )
    signature: Callable[[str, int], Symbol]  # gives the other symbols of its model

    def __init__(self, name: str, bit: int) -> None:
        self.name = name
        self.bit = self.marks = bit  # the latter is what it adds to a term's symbols
        self.rank = zlib.crc32(name.encode())
        self.terms: dict[Parts, Term] = {}
        self.swaps: list[tuple[Parts, Parts]] = []
        self.redexes: list[tuple[Parts, Term]] = []  # each with what it is simplified to
        self.phase = -1  # from 0, if this says that the intruder has a message in that phase
        self.is_built = False  # the intruder can apply it
        self.is_data = False  # and can take it apart
        self.is_name = False  # of a `new`

    def __call__(self, *parts: Term) -> Term:
        return self.terms.get(parts) or self.made(parts)

    def made(self, parts: Parts) -> Term:
        """The term for parts that `terms` does not have yet."""
        term = Term()
        term.head = self
        term.spellings, term.rank, term.apart = (), None, None
        if self.swaps and any(_may_fit(left, parts) for left, _ in self.swaps):
            term.spellings = self._spellings(parts)
            self.terms.update(dict.fromkeys(term.spellings, term))
            parts = term.spellings[0]
        variables, symbols, size = 0, self.marks, 1
        for part in parts:
            variables |= part.variables
            symbols |= part.symbols
            size += part.size
        if self.redexes and any(_fits(left, parts, {}) for left, _ in self.redexes):
            symbols |= REDUCIBLE
        term.parts, term.variables, term.symbols = parts, variables, symbols
        term.size = size if size < _PLAIN_SIZE else _PLAIN_SIZE
        self.terms[parts] = term
        return term

    def _spellings(self, parts: Parts) -> tuple[Parts, ...]:
        """The swaps are closed under composition, so one step gives all."""
        found = {parts: None}
        for left, right in self.swaps:
            values: Values = {}
            if _fits(left, parts, values):
                found[tuple(map(substituting(values), right))] = None
        return tuple(sorted(found, key=lambda each: list(map(_rank, each))))


def _rank(term: Term) -> int:
    """Depends only on the term, and picks the first spelling of those around it."""
    if term.rank is None:
        rank = term.head.rank
        for part in term.parts:
            rank = (rank * 131 ^ _rank(part)) % 1_000_003
        term.rank = rank
    return term.rank


VARIABLE = Symbol("?", 0)

# A rule's own variables, those of a rule that is renamed apart, and those that unifying makes up.
OWN, APART, MADE_UP = range(3)
BANKS = 3


@cache
def variable_of(bit: int) -> Term:
    term = Term()
    term.head, term.parts, term.spellings, term.apart = VARIABLE, (), (), None
    term.variables, term.symbols, term.size, term.rank = bit, 0, 1, bit.bit_length()
    return term


def variable(number: int, bank: int = OWN) -> Term:
    return variable_of(1 << (BANKS * number + bank))


def bits(variables: int) -> Iterator[int]:
    while variables:
        yield (lowest := variables & -variables)
        variables ^= lowest


def variables_in(terms: Iterable[Term]) -> int:
    found = 0
    for term in terms:
        found |= term.variables
    return found


def unused_variables(taken: int) -> Iterator[Term]:
    """Own variables that are not among these, lowest first."""
    bit = 1
    while True:
        if not taken & bit:
            yield variable_of(bit)
        bit <<= BANKS


class Substitution:
    """Replaces all variables at once, and walks a shared part once. This is the hottest loop.

    `otherwise` is asked once for any variable that has no value.
    """

    __slots__ = ("_changed", "_done", "_otherwise", "_values")

    def __init__(
        self, values: Mapping[int, Term], otherwise: Callable[[Term], Term] | None = None
    ) -> None:
        self._values, self._otherwise = values, otherwise
        self._changed = -1 if otherwise else sum(values)
        self._done: dict[Term, Term] = {}

    def of(self, term: Term) -> Term:
        return self.of_each((term,))[0]

    def of_each(self, terms: Iterable[Term]) -> Parts:
        found, changed, done = [], self._changed, self._done
        for term in terms:
            if not term.variables & changed:
                found.append(term)
                continue
            value = done.get(term)
            if value is None:
                if term.parts:
                    parts = self.of_each(term.parts)
                    value = term.head.terms.get(parts) or term.head.made(parts)
                else:
                    value = self._of_variable(term)
                done[term] = value
            found.append(value)
        return tuple(found)

    def _of_variable(self, term: Term) -> Term:
        return self._values.get(term.variables) or self._otherwise(term)  # type: ignore[misc]


def substituting(
    values: Mapping[int, Term], otherwise: Callable[[Term], Term] | None = None
) -> Callable[[Term], Term]:
    return Substitution(values, otherwise).of


def apart(term: Term) -> Term:
    """With the variables of the next bank in the place of its own."""
    if term.apart is None:
        if term.head is VARIABLE:
            term.apart = variable_of(term.variables << APART)
        else:
            term.apart = term.head(*map(apart, term.parts)) if term.variables else term
    return term.apart


def simplifying() -> Callable[[Term], Term]:
    """A function that applies the equations that simplify, from the inside out."""

    @cache
    def simplify(term: Term) -> Term:
        if not term.symbols & REDUCIBLE:
            return term
        parts = tuple(map(simplify, term.parts))
        for left, right in term.head.redexes:
            values: Values = {}
            if _fits(left, parts, values):
                return substituting(values)(right)
        return term.head(*parts)

    return simplify


def subterms(*terms: Term) -> list[Term]:
    """Each once."""
    found = list(dict.fromkeys(terms))
    seen = set(found)
    for term in found:
        for part in term.parts:
            if part not in seen:
                seen.add(part)
                found.append(part)
    return found


def _fits(patterns: Parts, parts: Parts, values: Values) -> bool:
    """Matching as written. Where an inner part has other spellings, the swaps list those too."""
    for pattern, part in zip(patterns, parts, strict=True):
        if pattern.head is VARIABLE:
            if values.setdefault(pattern.variables, part) is not part:
                return False
        elif pattern.head is not part.head or not _fits(pattern.parts, part.parts, values):
            return False
    return True


def _may_fit(patterns: Parts, parts: Parts) -> bool:
    """False only if they fit under no values of the parts' variables."""
    return all(
        VARIABLE in (pattern.head, part.head)
        or (pattern.head is part.head and _may_fit(pattern.parts, part.parts))
        for pattern, part in zip(patterns, parts, strict=True)
    )
