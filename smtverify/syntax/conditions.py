"""From written tests to a condition in which matching fixes every variable."""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterable

from smtverify.calculus.conditions import Comparison, Condition, differing
from smtverify.calculus.limits import Call
from smtverify.calculus.source import Source
from smtverify.calculus.terms import DH, XOR, Head, Term, atoms, subterms
from smtverify.syntax import tree
from smtverify.syntax.faults import TextError, position, quoted
from smtverify.syntax.lalr import Token
from smtverify.syntax.scope import Scope

Unfixed = dict[str, Token]  # the variables that have no value yet, each with its binder


class Conditions:
    """`simplified` are the functions that an equation can take away."""

    def __init__(
        self,
        source: Source,
        scope: Scope,
        term: Callable[[tree.Message], Term],
        simplified: Collection[Head],
    ) -> None:
        self._source = source
        self._scope = scope
        self._term = term
        self._simplified = simplified

    def of_clause(self, clause: tree.Clause, unfixed: Unfixed | None = None) -> Condition:
        """It binds its own variables, and must also fix those that are given."""
        own, shadowed = self._scope.bind(clause.variables, "?")
        condition = self.of_tests(clause.tests, {**(unfixed or {}), **own})
        self._scope.unbind(shadowed)
        return condition._replace(variables=tuple(own))

    def of_tests(self, tests: Iterable[tree.Test], unfixed: Unfixed) -> Condition:
        """Rows fix variables first, and then each equality in turn."""
        rows, equalities, comparisons, unless = [], [], [], []
        for test in tests:
            if isinstance(test, tree.Use):
                args = tuple([self._term(arg) for arg in test.args or ()])
                rows.append(Call(test.token.value, args, position(self._source, test.token)))
            elif isinstance(test, tree.Negation):
                unless.append(self.of_clause(test.clause))
            else:
                left, right = self._term(test.left), self._term(test.right)
                if test.operator == "=":
                    equalities.append((left, right, test.token))
                elif test.operator == "!=":
                    unless.append(differing(left, right))
                else:
                    comparisons.append(Comparison(left, right, test.operator == "<"))
        unfixed = self.after_matching([arg for row in rows for arg in row.args], unfixed)
        equal = []
        for left, right, token in equalities:
            value, pattern = (right, left) if _holds_any(left, unfixed) else (left, right)
            if _holds_any(value, unfixed):
                hint = "One side must be known, and the other is its pattern. Tests go in order."
                raise TextError(token, "both sides of this `=` hold a variable with no value", hint)
            unfixed = self.after_matching([pattern], unfixed)
            equal.append((value, pattern))
        for token in unfixed.values():
            hint = f"Match it, as in `M = ({token.value}, k)`, or read it from an event."
            raise TextError(token, f"nothing gives the variable {quoted(token)} a value", hint)
        return Condition((), tuple(rows), tuple(equal), tuple(comparisons), tuple(unless))

    def after_matching(self, patterns: list[Term], unfixed: Unfixed) -> Unfixed:
        """Those that the patterns leave open. No match can tell what lay in a part that is gone."""
        if not unfixed:
            return unfixed
        for part in (part for pattern in patterns for part in subterms(pattern)):
            is_opaque = not isinstance(part, str) and part[0] in (XOR, DH, *self._simplified)
            for name in (name for name in atoms(part) if name in unfixed) if is_opaque else ():
                function = quoted("dh" if part[0] == DH else str(part[0]))
                message = f"matching cannot find {quoted(unfixed[name])} under {function}"
                hint = f"Give it its value in an earlier test, and then apply {function}."
                raise TextError(unfixed[name], message, hint)
        matched = atoms(*patterns)
        return {name: token for name, token in unfixed.items() if name not in matched}


def _holds_any(term: Term, names: Collection[str]) -> bool:
    return bool(names) and any(atom in names for atom in atoms(term))
