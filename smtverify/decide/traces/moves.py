"""One action of one call, with a value for each of its variables."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import cached_property

from smtverify.calculus.conditions import NO_CONDITION
from smtverify.calculus.limits import Call, Limit
from smtverify.calculus.normal_forms import NormalForms
from smtverify.calculus.terms import Substitution, Term, is_public_key, shares, size
from smtverify.decide.steps import Actor, Redex
from smtverify.intruder.primitives import Theory


class Move:
    """The call's arguments and the offered values must be of the table, and so is all it gives.

    Only `is_allowed` depends on a state, so a move may be tried in many.
    """

    def __init__(self, actor: Actor, tag: str, offered: Substitution, forms: NormalForms) -> None:
        self.actor = actor
        self._forms = forms
        action = actor.action
        # A variable that is given no value stays a variable, which is no message.
        self.chosen = {
            name: offered.get(name + tag) or offered.get(name) or forms.of(name)
            for name, _, _ in action.variables
        }
        self._values = dict(zip(actor.definition.params, actor.call.args, strict=True))
        self._values |= self.chosen | {name: forms.of(name + tag) for name in action.then.names}
        self.channel = action.channel and self.value(action.channel)
        self.message = action.message and self.value(action.message)

    def value(self, term: Term) -> Term:
        return self._forms.instance(term, self._values)

    def is_allowed(self, theory: Theory, table: Callable[[str], Sequence[Call]]) -> bool:
        """Is it certain that its `where` holds, and does each `dh` get a public key?"""
        action = self.actor.action
        if any(self.value(one) is self.value(other) for one, other in action.distinct):
            return False
        for share in shares(*action.terms()) if theory.has_dh else ():
            if self._forms.is_fixed(share, self._values) and not is_public_key(self.value(share)):
                return False
        if action.condition == NO_CONDITION:
            return True
        from smtverify.calculus.solutions import solutions

        found = solutions(action.condition, self._values, self._forms, [], table)
        return next(found, None) is not None

    def keeps_size_bounds(self) -> bool:
        variables = self.actor.action.variables
        return all(most is None or size(self.chosen[name]) <= most for name, most, _ in variables)

    @cached_property
    def redex(self) -> Redex:
        then: Limit = self.actor.action.then
        names = tuple([str(self._values[name]) for name in then.names])
        then = then.map_terms(self.value)._replace(names=names)
        return Redex(self.actor, self.channel, self.message, then, [], [], [])
