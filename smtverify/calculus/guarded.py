"""Guarded invariants: rules that say what may happen, and under which guard.

The name of a term's head says what it is:

    $kab                     the global name kab
    na@Alice(run, ...)       the name that `new na` makes in that run of Alice
    hash(M)                  a constructor, as in a model
    DH(x, y)                 the secret of the two keys x and y, in either order
    XOR(M, N, ...)           a sum in normal form, in any order
    @2(run)                  bookkeeping, such as the run of a process's second call site

A *fact* is that the intruder has a message, or `Q(run, *arguments)` for a call that has been made.
The *run* tells that call from every other call to `Q` in a trace.
"""

from __future__ import annotations

import itertools
from collections.abc import Collection, Mapping, Sequence

from smtverify.calculus import terms
from smtverify.calculus.model import Rule
from smtverify.calculus.shared_terms import (
    HOLE,
    MADE_UP,
    VARIABLE,
    Parts,
    Symbol,
    Term,
    variable,
    variables_in,
)
from smtverify.calculus.source import Position
from smtverify.calculus.terms import DH, PUB, XOR
from smtverify.support.tuples import NamedTuple

KNOWN = "<>"  # the intruder can derive the message; `<>2` by the end of phase 2
LATER = 10**9  # as a phase: once all processes have stopped and `#later` has leaked

DISTINCT = "!="  # `DISTINCT(M, N)`, for all values of each `ANY` in them
ANY = "*"  # with a number
AT_MOST = "<="  # `AT_MOST(M, N)`: both are numbers, and the first is no greater
INSIDE = "<<"  # `INSIDE(M, N)`: the first is a part of the second, and not the whole of it
SIZE_AT_MOST = "|<="  # with the bound
IS_NEW_NAME = "new?"  # a name, and not a global one

GIVEN_SUM = "@xor"  # in a premise: a sum that a rule gives, and the intruder does not just build
LONGEST_SUM = 4  # in a rule
SYMMETRIC = frozenset({DH, XOR, GIVEN_SUM})

GLOBAL_MARK = "$"
FIRES = ".fires"  # `Q.fires(run, how, with)`: that call has moved, on these values
PARTS = "@parts"  # only groups terms
NEVER = "<never>"  # the fact of a goal that has no right side
CELLS = "cells"  # the label of the tree for the obligations of the cells
# The sides of equations are made before their heads are known to swap, so no rule may share them.
_APART_FROM_ALL = 5_000

_Rewrites = Mapping[str, Sequence[tuple[terms.Term, terms.Term]]]


class GuardedRule(NamedTuple):
    """For all values of the variables: the fact may hold if the three other parts do."""

    fact: Term
    premises: Parts = ()  # each follows from rules in its turn
    guard: Parts = ()  # calls that have really been made, in the trace at hand
    conditions: Parts = ()  # on the values alone

    def variables(self) -> int:
        return variables_in((self.fact, *self.premises, *self.guard, *self.conditions))


class Move(NamedTuple):
    """How one case of a property is dealt with. `decide/guarded/cases.py` has the kinds."""

    kind: str
    places: tuple[int, ...] = ()


class CaseTree(NamedTuple):
    """The proof that an invariant gives a property: each case by its number, with its move."""

    kept: tuple[str, ...]  # the heads that guards keep
    moves: tuple[tuple[int, Move], ...]


class Seat(NamedTuple):
    """The calls to one process, as members of a cell."""

    call: Term  # with no run, and a variable for each parameter
    key: Term
    value: Term | None = None  # with none, it keeps that of the call whose place it takes


class Cell(NamedTuple):
    """`decide/guarded/cells.py` says what this claims."""

    name: str
    seats: tuple[Seat, ...]
    # Each is a list of alternatives, whose facts group an earlier value and a later one.
    relations: tuple[tuple[GuardedRule, ...], ...] = ()
    tables: tuple[str, ...] = ()


class GuardedInvariant(NamedTuple):
    """The rules are the invariant. The lemmas are the cases of the proof that it is inductive."""

    rules: tuple[GuardedRule, ...]
    lemmas: tuple[GuardedRule, ...]
    # For a `new`, the variables whose values are parts of the terms for its names.
    remembered: Mapping[str, tuple[str, ...]]
    trees: Mapping[str, CaseTree] = {}  # each by a label, which only helps to find it
    # If it was read from a file: where the fact, the premises and the guard of each rule stand.
    places: Mapping[GuardedRule, Sequence[Position]] = {}
    cells: tuple[Cell, ...] = ()
    cell_places: Mapping[str, Position] = {}  # by name, if it was read from a file


class WrittenStep(NamedTuple):
    """A step of a `WrittenTrace`. With no actors, the intruder applies a rule or time moves on."""

    actors: tuple[tuple[Term, int], ...] = ()  # each call, with the number of its action from 0
    values: Parts = ()  # of the variables of its actions, or of the rule
    names: Parts = ()  # that it makes
    phase: int = LATER
    rule: str | None = None  # its number among the model's, or else a public function


class WrittenTrace(NamedTuple):
    """A trace in a certificate. Its variables are names, and its calls have no runs."""

    start: Parts
    steps: tuple[WrittenStep, ...]


class Signature:
    """The symbols of one model, each made on first use with what the theory says of it."""

    def __init__(
        self,
        builders: Mapping[str, int],
        data: Collection[str] = (terms.PAIR,),
        swaps: _Rewrites | None = None,
        reductions: _Rewrites | None = None,
    ) -> None:
        self._builders = builders
        self._data = data
        self._symbols: dict[tuple[str, int], Symbol] = {}
        self.reductions = reductions or {}
        for head, pairs in (swaps or {}).items():
            sides = [(self._parts(left, left), self._parts(right, left)) for left, right in pairs]
            self(head, len(sides[0][0])).swaps = sides
        for head, pairs in self.reductions.items():
            redexes = [(self._parts(a, a), self._parts((PARTS, b), a)[0]) for a, b in pairs]
            self(head, len(redexes[0][0])).redexes = redexes

    def __call__(self, name: str, arity: int) -> Symbol:
        return self._symbols.get((name, arity)) or self._new_symbol(name, arity)

    def term(self, name: str, *parts: Term) -> Term:
        return self(name, len(parts))(*parts)

    def known(self, phase: int, message: Term) -> Term:
        return self(f"{KNOWN}{phase or ''}", 1)(message)

    def _new_symbol(self, name: str, arity: int) -> Symbol:
        """One phase can stand for another, so those have no bit by which to tell terms apart."""
        is_known = name.startswith(KNOWN)
        symbol = Symbol(name, 0 if is_known else 4 << len(self._symbols))
        self._symbols[name, arity] = symbol
        symbol.signature = self
        symbol.marks |= HOLE if name.startswith(ANY) else 0
        if is_known:
            symbol.phase = int(name[len(KNOWN) :] or 0)
        symbol.is_built = self._builders.get(name) == arity
        symbol.is_data = symbol.is_built and name in self._data
        symbol.is_name = "@" in name[1:]
        if name in SYMMETRIC and arity > 1:
            first, *others = itertools.permutations(map(variable, range(arity)))
            symbol.swaps = [(first, other) for other in others]
        return symbol

    def _parts(self, side: terms.Term, left: terms.Term) -> Parts:
        """Those of one side of an equation, whose variables are numbered by its left side."""
        names = terms.variables(left)

        def term(part: terms.Term) -> Term:
            if not isinstance(part, str):
                return self.term(str(part[0]), *map(term, part[1:]))
            return (
                variable(_APART_FROM_ALL + names.index(part), MADE_UP)
                if part in names
                else self.term(GLOBAL_MARK + part)
            )

        return tuple(map(term, side[1:]))


def grouped(like: Term, *parts: Term) -> Term:
    """The parts as one term, in the signature of `like`, which is no variable."""
    return like.head.signature(PARTS, len(parts))(*parts)


def is_message(fact: Term) -> bool:
    return fact.head.phase >= 0


def gives(fact: Term, wanted: Term) -> bool:
    """Can a fact of this kind stand for the wanted one? What is known stays known."""
    return fact.head is wanted.head or 0 <= fact.head.phase <= wanted.head.phase


def as_given(premise: Term) -> Term:
    """The fact that a rule has to give for this premise."""
    if premise.head.phase < 0 or (message := premise.parts[0]).head.name != GIVEN_SUM:
        return premise
    return premise.head(premise.head.signature(XOR, len(message.parts))(*message.parts))


def is_definite(fact: Term) -> bool:
    """Is it a call, or a message that no values can turn into data, such as a pair?"""
    if fact.head.phase < 0:
        return True
    head = fact.parts[0].head
    return head is not VARIABLE and not head.is_data


def message_from(head: str, parts: Sequence[terms.Term]) -> terms.Term:
    """The model's message for a term with this head, given those for its parts."""
    return terms.build(head, [parts[0], (PUB, parts[1])] if head == DH else parts)


def variables_of(rule: Rule) -> list[str]:
    """Those of an intruder's rule, but for any that a failed match has as its own."""
    matched = [side for pair in rule.condition.equal for side in pair]
    return terms.variables(*rule.premises, rule.conclusion, *matched)
