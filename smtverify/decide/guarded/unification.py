"""Unification and matching of shared terms, up to the equations that swap.

Both walk the terms once, and put aside each pair that a swap may fit. Only those pairs have several
solutions, so the usual case never backtracks. The number of solutions can be exponential. Nothing
here asks the budget, so past a bound the question is left open.
"""

from __future__ import annotations

import itertools
from collections.abc import Iterable, Iterator

from smtverify.calculus.shared_terms import (
    BANKS,
    MADE_UP,
    VARIABLE,
    Substitution,
    Term,
    Values,
    substituting,
    unused_variables,
    variable,
    variables_in,
)
from smtverify.errors import UndecidedError

Pair = tuple[Term, Term]
# The value of each variable of a pattern, and of its larger parts, so that none is matched twice.
Images = dict[Term, Term]

_MOST_SOLUTIONS = 1_024
_MOST_TRIES = 16 * _MOST_SOLUTIONS
_SMALL = 8  # a term of this size is matched again sooner than it is looked up
_TOO_MANY_WAYS = "the equations let two messages match in too many ways"


def unify(equations: Iterable[Pair], known: Values | None = None) -> list[Values]:
    """Solutions of which every solution is an instance. A value may hold variables with values.

    Where two variables meet, that of the first term takes the value.
    """
    values = known.copy() if known else {}
    aside: list[Pair] = []
    met: set[Pair] = set()
    for one, other in equations:
        if not _unify(one, other, values, aside, met):
            return []
    return _unify_swapped(aside, values, met) if aside else [values]


def _unify(one: Term, other: Term, values: Values, aside: list[Pair], met: set[Pair]) -> bool:
    """Robinson's unification, into `values`. A pair that is in `met` is being solved already.

    A swap keeps the head and the size, so two heads, or a variable inside its own value, have no
    solution.
    """
    while one.head is VARIABLE and one.variables in values:
        one = values[one.variables]
    while other.head is VARIABLE and other.variables in values:
        other = values[other.variables]
    if one is other:
        return True
    if one.head is not VARIABLE:
        if one.head is other.head:
            if not (one.variables or other.variables):
                return False
            if (pair := (one, other)) in met:  # however small: its variables may have large values
                return True
            met.add(pair)
            if one.spellings and other.spellings:
                aside.append(pair)
                return True
            for a, b in zip(one.parts, other.parts):  # noqa: B905 (one head has one arity)
                if a is not b and not _unify(a, b, values, aside, met):
                    return False
            return True
        if other.head is not VARIABLE:
            return False
        one, other = other, one
    if other.parts and other.variables and _occurs(one.variables, other.variables, values):
        return False
    values[one.variables] = other
    return True


def _occurs(bit: int, variables: int, values: Values) -> bool:
    """Is that variable among these, or in their values?"""
    unseen = sum(values)
    while not variables & bit:
        if not (bound := variables & unseen):
            return False
        lowest = bound & -bound
        unseen ^= lowest
        variables |= values[lowest].variables
    return True


def _unify_swapped(pairs: list[Pair], values: Values, met: set[Pair]) -> list[Values]:
    """Two terms with one head are equal part by part, or as the two sides of one swap."""
    solutions: list[Values] = []
    pending = [(pairs, values, met)]
    tries = itertools.count()
    unused = (variable(n, MADE_UP) for n in itertools.count(_first_unused(pairs, values)))
    while pending:
        if len(solutions) >= _MOST_SOLUTIONS or next(tries) > _MOST_TRIES:
            raise UndecidedError(_TOO_MANY_WAYS)
        pairs, values, met = pending.pop()
        if not pairs:
            solutions.append(values)
            continue
        ways = []
        for equations in _ways_to_be_equal(*pairs[-1], unused):
            tried, rest, seen = values.copy(), pairs[:-1], met.copy()
            if all(_unify(a, b, tried, rest, seen) for a, b in equations):
                if len(tried) == len(values) and len(rest) < len(pairs):
                    ways = [(rest, tried, seen)]  # equal already, so another way asks for more
                    break
                ways.append((rest, tried, seen))
        pending += ways[::-1]
    return solutions


def _ways_to_be_equal(one: Term, other: Term, unused: Iterator[Term]) -> Iterator[Iterable[Pair]]:
    yield zip(one.parts, other.parts, strict=True)
    for left, right in one.head.swaps:
        # A variable of the swap that is a whole part takes that part; the others are made up.
        taken: Values = {}
        sides = [*zip(left, one.parts, strict=True), *zip(right, other.parts, strict=True)]
        for side, part in sides:
            if side.head is VARIABLE:
                taken.setdefault(side.variables, part)
        filled = substituting(taken, lambda _: next(unused))
        yield [(filled(side), part) for side, part in sides]


def _first_unused(pairs: list[Pair], values: Values) -> int:
    """What an earlier call has made up has a value, or lies in one."""
    used = sum(values) | variables_in(itertools.chain(values.values(), *pairs))
    return used.bit_length() // BANKS + 1


class Solution(Substitution):
    """Applies a solution of `unify`, and leaves only own variables.

    Those of `own` that have no value stay as they are, so most terms need no walk.
    """

    __slots__ = ("_unused",)

    def __init__(self, values: Values, own: int) -> None:
        kept = own & ~sum(values)
        self._values, self._changed, self._done = values, ~kept, {}
        self._unused = unused_variables(kept)

    def _of_variable(self, term: Term) -> Term:
        bound = self._values.get(term.variables)
        if bound is None:
            return next(self._unused)
        return self.of_each((bound,))[0] if bound.variables & self._changed else bound


def match(pattern: Term, term: Term, images: Images) -> list[Images]:
    """Each extension of `images` that makes the pattern the term, whose own variables are fixed."""
    images = images.copy()
    aside: list[Pair] = []
    if not _match(pattern, term, images, aside):
        return []
    return _match_swapped(aside, images) if aside else [images]


def _match(pattern: Term, term: Term, images: Images, aside: list[Pair]) -> bool:
    if pattern.head is VARIABLE:
        return images.setdefault(pattern, term) is term
    if not pattern.variables:
        return pattern is term
    if pattern.head is not term.head or pattern.size > term.size:
        return False
    if pattern.size > _SMALL:
        if (image := images.get(pattern)) is not None:
            return image is term
        if pattern.symbols & ~term.symbols:
            return False
        images[pattern] = term
    if len(term.spellings) > 1:
        aside.append((pattern, term))
        return True
    for a, b in zip(pattern.parts, term.parts):  # noqa: B905 (one head has one arity)
        if a.head is VARIABLE:  # half of all calls, if it were left to them
            if images.setdefault(a, b) is not b:
                return False
        elif not _match(a, b, images, aside):
            return False
    return True


def _match_swapped(pairs: list[Pair], images: Images) -> list[Images]:
    """A pattern becomes a term just if its parts become those of one spelling."""
    solutions: list[Images] = []
    pending = [(pairs, images)]
    tries = itertools.count()
    while pending:
        if len(solutions) >= _MOST_SOLUTIONS or next(tries) > _MOST_TRIES:
            raise UndecidedError(_TOO_MANY_WAYS)
        pairs, images = pending.pop()
        if not pairs:
            solutions.append(images)
            continue
        pattern, term = pairs[-1]
        for spelling in term.spellings[::-1]:
            tried, rest = images.copy(), pairs[:-1]
            if all(_match(a, b, tried, rest) for a, b in zip(pattern.parts, spelling, strict=True)):
                pending.append((rest, tried))
    return solutions


def values_of(images: Images) -> Values:
    return {term.variables: image for term, image in images.items() if term.head is VARIABLE}
