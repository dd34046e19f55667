"""Matching and unification of messages, up to the algebra of exclusive or and of `dh`."""

from __future__ import annotations

import itertools
from collections.abc import Iterator

from smtverify.calculus.terms import (
    DH,
    PUB,
    XOR,
    Term,
    atoms,
    is_bound,
    is_variable,
    spelling,
    substitute,
    summands,
    variables,
    xor,
)
from smtverify.errors import UndecidedError

Values = dict[str, Term]  # no value holds a variable that has a value
Equations = list[tuple[Term, Term]]

_MOST_SYMBOLS = 200_000


def match(pattern: Term, term: Term, values: Values) -> bool:
    """Extend `values` so that the pattern, which has no sum, is spelt as the term."""
    if isinstance(pattern, str):
        return values.setdefault(pattern, term) == term if pattern[0] == "?" else pattern == term
    if isinstance(term, str) or term[0] != pattern[0] or len(term) != len(pattern):
        return False
    return all(match(pattern[at], term[at], values) for at in range(1, len(term)))


def bind(values: Values, variable: str, term: Term) -> Values:
    """`values`, and the variable is the term, which holds no variable that has a value."""
    single = {variable: term}
    bound = {name: substitute(value, single) for name, value in values.items()}
    if not isinstance(term, str):
        for name, value in bound.items():
            if value != values[name]:
                _symbols(value)
    return bound | single


def _symbols(term: Term) -> list[Term]:
    """The message and all its parts. Raises if they are too many.

    Each equation can double a value, and nothing here asks the budget.
    """
    parts = [term]
    for part in parts:
        if not isinstance(part, str):
            parts += part[1:]
            if len(parts) > _MOST_SYMBOLS:
                raise UndecidedError(
                    f"matching a pattern made a message of over {_MOST_SYMBOLS:,} symbols;"
                    " try a size bound on what is received"
                )
    return parts


def unify(equations: Equations, values: Values) -> Iterator[Values]:
    """A complete set of the extensions of `values` that solve the equations.

    Every solution is an instance of one that is yielded, unless it raises `UndecidedError`. Free
    constructors are taken apart as usual. An equation with a sum on one side, or with a variable
    that occurs on both, says that the sum of its sides is zero, and waits for `_cancel`.
    """
    pending = list(equations)
    sums: list[Term] = []
    while pending:
        one, other = pending.pop()
        if isinstance(one, str):
            one = values.get(one, one)
        if isinstance(other, str):
            other = values.get(other, other)
        if one == other:
            continue
        if one[0] == XOR or other[0] == XOR:
            sums.append((XOR, one, other))
        elif is_variable(one) or is_variable(other):
            variable, term = (other, one) if is_variable(other) else (one, other)
            assert isinstance(variable, str)
            term = substitute(term, values)
            if variable in _symbols(term):
                sums.append((XOR, variable, term))  # the occurrence may still cancel
            else:
                values = bind(values, variable, term)
        elif (
            isinstance(one, str)
            or isinstance(other, str)
            or one[0] != other[0]
            or len(one) != len(other)
        ):
            return
        elif one[0] == DH:
            # Either the parts are equal, or each share is the public key of the other's secret.
            straight = [(one[1], other[1]), (one[2], other[2])]
            crossed: Equations = [(one[2], (PUB, other[1])), (other[2], (PUB, one[1]))]
            rest = [*pending, *[(total[1], total[2]) for total in sums]]
            yield from unify(rest + straight, values)
            if one[2] != (PUB, one[1]) and other[2] != (PUB, other[1]):
                yield from unify(rest + crossed, values)
            return
        else:
            pending += zip(one[1:], other[1:], strict=True)
    yield from _cancel(sums, values)


def may_become_bound(term: Term) -> bool:
    """False is certain: only a variable, or a sum with one, can still become a bound name."""
    if isinstance(term, str):
        return is_variable(term) or is_bound(term)
    return term[0] == XOR and bool(variables(term))


def lone_variables(total: Term) -> list[str]:
    """The variables that are summands, and occur in no other summand. Each can be solved for."""
    parts = summands(total)
    nested = atoms(*[part for part in parts if not isinstance(part, str)])
    return [part for part in parts if is_variable(part) and part not in nested]


def require_larger_summands(total: Term) -> None:
    """Raise unless each variable summand also lies in a compound summand, under no further sum.

    That summand's value is then strictly larger than the variable's. So the largest of them is no
    summand of any variable's value, and has to go some other way. Under a further sum, as in
    `xor(x, hash(xor(x, y)))`, the variable may cancel, and nothing is known about sizes.
    """
    pending: list[Term] = [part for part in summands(total) if not isinstance(part, str)]
    outside_sums = set()
    while pending:
        term = pending.pop()
        if isinstance(term, str):
            outside_sums.add(term)
        elif term[0] != XOR:
            pending += term[1:]
    for part in summands(total):
        if is_variable(part) and part not in outside_sums:
            name = spelling(part)
            name = "a value that the intruder chooses" if name in ("any", "v") else f"`{name}`"
            raise UndecidedError(
                f"{name} occurs both under xor and under a second xor inside the first, as x does"
                " in `xor(x, hash(xor(x, y)))`, and such equations are not solved; try a size bound"
                " on what is received there, such as `(x : size 1)`"
            )


def cancellations(total: Term, values: Values) -> Iterator[Values]:
    """Each way to make two compound summands equal."""
    compounds = [part for part in summands(total) if not isinstance(part, str)]
    for one, other in itertools.combinations(compounds, 2):
        if one[0] == other[0] and variables(one, other):
            yield from unify([(one, other)], values)


def _cancel(sums: list[Term], values: Values) -> Iterator[Values]:
    """Every way to make each sum zero.

    A lone variable has to be the sum of the other summands. With none, some compound summand is
    cancelled by no variable's value (`require_larger_summands`), so it equals another compound
    one. If there is no compound summand either, different names are left, and there is no way.
    """
    if not sums:
        yield values
        return
    total = substitute(sums[0], values)
    if not summands(total):
        yield from _cancel(sums[1:], values)
    elif lone := lone_variables(total):
        yield from _cancel(sums[1:], bind(values, lone[0], xor([total, lone[0]])))
    else:
        require_larger_summands(total)
        for extended in cancellations(total, values):
            yield from _cancel(sums, extended)
