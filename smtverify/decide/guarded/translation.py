"""The messages and conditions of one step or property, as the terms of rules.

A trace holds only normal forms. Where a message's normal form depends on the values of its
variables, as with `xor` or `dec(x, k)`, there is one rule for each outcome. So each real step is an
instance of a rule just as it is written, and rules need no algebra but for swaps.
"""

from __future__ import annotations

import itertools
from collections.abc import Iterable, Iterator, Mapping

from smtverify.calculus import terms
from smtverify.calculus.conditions import Condition
from smtverify.calculus.guarded import (
    ANY,
    AT_MOST,
    DISTINCT,
    GLOBAL_MARK,
    GuardedRule,
    Signature,
)
from smtverify.calculus.limits import Call
from smtverify.calculus.shared_terms import REDUCIBLE, VARIABLE, Parts, Term, Values, variable
from smtverify.calculus.terms import DH, NEXT, PUB, WILDCARD_HEADS, XOR
from smtverify.decide.guarded.rules import instances
from smtverify.decide.guarded.sums import Outcome, Summand, cancellations
from smtverify.decide.guarded.unification import Pair, Solution, unify
from smtverify.errors import UndecidedError

_MOST_OUTCOMES = 512


class Translation:
    """One supply of variables, and all that the messages so far ask of them."""

    def __init__(self, signature: Signature, numbers: Iterator[int] | None = None) -> None:
        self.signature = signature
        self.equations: list[Pair] = []
        self.conditions: list[Term] = []
        self.missing: list[Term] = []  # patterns that no row matches, with no run
        self.is_exact = True  # the conditions say all that was asked
        # Only a step says what its variables may hold, and only there may summands cancel.
        self.summands: dict[Term, Summand] | None = None
        self._numbers = numbers or itertools.count()
        self._outcomes: dict[Term, tuple[Term, list[Outcome]]] = {}

    def beside(self) -> Translation:
        """Another with the same supply of variables."""
        return Translation(self.signature, self._numbers)

    def variable(self) -> Term:
        return variable(next(self._numbers))

    def scope(self, variables: Iterable[str] = ()) -> Scope:
        return Scope(self, {name: self.variable() for name in variables})

    def applied(self, head: str, parts: list[Term]) -> Term:
        """The normal form of a function on normal forms. Raises if rules cannot express it."""
        if head in WILDCARD_HEADS:
            raise UndecidedError("guarded invariants do not cover wildcards")
        if head == DH:
            if parts[1].head.name == PUB:
                parts[1] = parts[1].parts[0]
            else:  # the step is enabled only if the share is a public key
                share, parts[1] = parts[1], self.variable()
                self.equations.append((share, self.signature.term(PUB, parts[1])))
        written = self.signature.term(head, *parts)
        if head != XOR and head not in self.signature.reductions:
            return written
        if written not in self._outcomes:
            ways = self._cancellations(parts) if head == XOR else self._reductions(written)
            if len(ways) == 1 and not ways[0].equations:
                return written
            self._outcomes[written] = self.variable(), ways
        return self._outcomes[written][0]

    def _cancellations(self, summands: list[Term]) -> list[Outcome]:
        known = self.summands or {}
        held = {each: known.get(each, Summand.ANY) for each in summands if each.head is VARIABLE}
        if Summand.ANY in held.values():
            raise UndecidedError("guarded invariants do not cover xor with an untyped summand")
        maybe_zero = [each for each, values in held.items() if values > Summand.NO_SUM]
        ways = list(cancellations(summands, maybe_zero, self.signature))
        if len(ways) > 1 and self.summands is None:
            raise UndecidedError("guarded invariants cover xor that may cancel only in steps")
        return ways

    def _reductions(self, written: Term) -> list[Outcome]:
        """It stays as it is, or one equation at the root gives its normal form."""
        ways = [Outcome(written)]
        for left, right in self.signature.reductions[written.head.name]:
            own = self.scope(terms.variables(left))
            equations = tuple(zip(own.as_written(left).parts, written.parts, strict=True))
            if unify(equations):
                ways.append(Outcome(own.as_written(right), equations))
        return ways

    def rules(self, rule: GuardedRule) -> list[GuardedRule]:
        """The rule's instances, under each combination of outcomes and equations.

        A combination is left out only if it has no unifier, or an outcome that is no normal form.
        """
        cases = [(values, (*rule.conditions, *self.conditions)) for values in unify(self.equations)]
        results = [result for result, _ in self._outcomes.values()]
        for result, ways in self._outcomes.values():
            cases = [
                (values, conditions + way.conditions)
                for earlier, conditions in cases
                for way in ways
                for values in unify([*way.equations, (result, way.value)], earlier)
                if _are_normal(results, values)
            ]
            if len(cases) > _MOST_OUTCOMES:
                raise UndecidedError("the messages of one step can simplify in too many ways")
        return [
            each
            for values, conditions in cases
            for each in instances(rule._replace(conditions=conditions), values, 0)
        ]


def _are_normal(results: list[Term], values: Values) -> bool:
    return not any(each.symbols & REDUCIBLE for each in Solution(values, 0).of_each(results))


class Scope:
    """The terms for some variables and bound names. A shared part is translated once."""

    def __init__(self, translation: Translation, bound: Mapping[str, Term]) -> None:
        self.bound = dict(bound)
        self._translation = translation
        self._signature = translation.signature
        self._done: dict[int, tuple[terms.Term, Term]] = {}  # holds each, so that its id stays

    def extended(self, more: Mapping[str, Term]) -> Scope:
        return Scope(self._translation, {**self.bound, **more})

    def term(self, message: terms.Term) -> Term:
        if isinstance(message, str):
            return self._atom(message)
        if id(message) not in self._done:
            parts = [self.term(part) for part in message[1:]]
            self._done[id(message)] = message, self._translation.applied(str(message[0]), parts)
        return self._done[id(message)][1]

    def as_written(self, message: terms.Term) -> Term:
        if isinstance(message, str):
            return self._atom(message)
        return self._signature.term(str(message[0]), *map(self.as_written, message[1:]))

    def _atom(self, atom: str) -> Term:
        if terms.is_bound(atom) or terms.is_variable(atom):
            return self.bound[atom]
        return self._signature.term(GLOBAL_MARK + atom)

    def call(self, call: Call, run: Term) -> Term:
        return self._signature.term(call.name, run, *map(self.term, call.args))

    def require(self, condition: Condition) -> Parts:
        """Ask for the condition, whose variables must be in scope. Returns its rows."""
        translation, make = self._translation, self._signature.term
        translation.equations += [(self.term(b), self.term(a)) for a, b in condition.equal]
        for less, more, is_strict in condition.comparisons:
            low = make(NEXT, self.term(less)) if is_strict else self.term(less)
            translation.conditions.append(make(AT_MOST, low, self.term(more)))
        for other in condition.unless:
            self._rule_out(other)
        return tuple([self.call(row, translation.variable()) for row in condition.rows])

    def _rule_out(self, condition: Condition) -> None:
        """A failed match is a mismatch. Anything else is forgotten, which only allows more."""
        translation, make = self._translation, self._signature.term
        sides = [side for pair in condition.equal for side in pair]
        written = sides or [argument for row in condition.rows for argument in row.args]
        own = [name for name in terms.variables(*written) if name in condition.variables]
        varying = {XOR, DH, *self._signature.reductions}
        parts = [
            p for p in terms.distinct_parts(*written) if not isinstance(p, str) and p[0] in varying
        ]
        # That a term stays as it is, is a condition too, which rules do not keep.
        if not sides or condition.rows or condition.comparisons or condition.unless or parts:
            translation.is_exact = False
        if condition.comparisons or condition.unless or set(own) & set(terms.atoms(*parts)):
            return
        holes = {name: make(f"{ANY}{at + 1}") for at, name in enumerate(own)}
        inner = self.extended(holes) if holes else self
        if sides and not condition.rows:
            one, other = [inner.term(terms.tuple_of(sides[at::2])) for at in (0, 1)]
            translation.conditions.append(make(DISTINCT, one, other))
        elif not sides and len(condition.rows) == 1:
            translation.missing.append(make(condition.rows[0].name, *map(inner.term, written)))
