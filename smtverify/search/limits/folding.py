"""Finds a folded invariant: one flat process, with one name for each `new` and context."""

from __future__ import annotations

from collections.abc import Hashable

from smtverify.calculus.limits import Limit, Sent, parallel
from smtverify.calculus.model import Invariant, Model, Property
from smtverify.calculus.terms import (
    SUMMARY,
    XOR,
    Term,
    atoms,
    components,
    constructors,
    has_wildcard,
    is_intruder_name,
)
from smtverify.decide.limits.confirm import matches
from smtverify.decide.limits.successors import effect
from smtverify.decide.limits.target import Target
from smtverify.decide.solver import Solver
from smtverify.decide.steps import Step
from smtverify.errors import unless_undecided
from smtverify.intruder.primitives import Theory
from smtverify.search.limits.candidates import PRECISIONS, CandidateSearch
from smtverify.search.limits.growth import origin
from smtverify.search.limits.shortening import plain_knowledge


class Folding(CandidateSearch):
    folded = True

    def run(self) -> Invariant | None:
        self._names: dict[Hashable, str] = {}
        self._made_from: dict[str, tuple[str, ...]] = {}
        if not self._saturate():
            return None
        return Invariant(tuple(map(plain_knowledge, self.members)), folded=True)

    def _target(self, limit: Limit) -> Target:
        with unless_undecided():
            return super()._target(limit)
        # Saturation could not follow a wildcard in a summand, so give the summands away.
        messages = [Sent(part) for message in limit.messages for part in _released(message.term)]
        return super()._target(limit._replace(messages=tuple(messages)))

    def _improve(self, index: int, absorbed: set[Hashable]) -> bool:
        target = self.members[index]
        limit = target.limit
        self.solver.budget.doing(
            f"widening a folding that has grown to {len(limit.names)} names,"
            f" {len(limit.messages)} messages and {len(limit.calls)} calls"
        )
        additions = []
        for step in self._steps(target):
            if (key := (step.key(), self._context(step))) not in absorbed:
                absorbed.add(key)
                additions.append(self._news(step, target))
        added = parallel(additions)
        if added.is_empty():
            return False
        whole = parallel([limit, added])
        self.members[index] = self._target(
            Limit(
                tuple(dict.fromkeys(whole.names)),
                tuple({message.term: message for message in whole.messages}.values()),
                tuple({call.term: call for call in whole.calls}.values()),
            )
        )
        if SUMMARY in constructors(*added.terms()):  # it takes the place of what it covers
            self.members[index] = self._target(plain_knowledge(self.members[index]))
        return True

    def _news(self, step: Step, target: Target) -> Limit:
        self.solver.budget.tick()
        added = self._missing(step, target)
        if added.is_empty():
            return added
        general = self._generaliser.generalise(step)
        return added if general == step else self._missing(general, target)

    def _missing(self, step: Step, target: Target) -> Limit:
        added = effect(step, target)
        added = added.substitute({name: self._name(name, step) for name in added.names})
        pieces = [piece for message in added.messages for piece in components(message.term)]
        unknown = [piece for piece in pieces if not target.knowledge.derivable(piece)]
        calls = [call for call in added.calls if not matches(call.term, target)]
        return Limit(added.names, tuple(map(Sent, unknown)), tuple(calls))

    def _sources(self, step: Step) -> tuple[str, ...]:
        terms = [actor.call.term for actor in step.actors]
        return tuple([n for n in atoms(*terms, step.input or ("",)) if not is_intruder_name(n)])

    def _context(self, step: Step) -> Hashable:
        if not self.precision.history or not step.continuation.names:
            return None
        return tuple([self._ancestry(n, self.precision.history - 1) for n in self._sources(step)])

    def _ancestry(self, name: str, depth: int) -> Hashable:
        if not depth:
            return origin(name)
        return origin(name), *[self._ancestry(n, depth - 1) for n in self._made_from.get(name, ())]

    def _name(self, made: str, step: Step) -> str:
        key = origin(made), None if is_intruder_name(made) else self._context(step)
        if key not in self._names:
            name = self._names[key] = self._fresh(made)
            self._made_from[name] = () if is_intruder_name(made) else self._sources(step)
        return self._names[key]


def needless_actions(model: Model, wanted: Property, theory: Theory, solver: Solver) -> set[int]:
    """The `id` of actions without which the folding still breaks the property, many at a time."""

    def breaks_without(ids: set[int]) -> bool:
        definitions = {
            name: each._replace(actions=tuple([a for a in each.actions if id(a) not in ids]))
            for name, each in model.definitions.items()
        }
        fewer = model._replace(definitions=definitions)
        with unless_undecided():
            return Folding(fewer, theory, solver, PRECISIONS[0], [wanted]).run() is None
        return False

    needless: set[int] = set()
    chunk = len(model.actions())
    while chunk := chunk // 2:
        left = [id(action) for action in model.actions() if id(action) not in needless]
        for at in range(0, len(left), chunk):
            if breaks_without(more := needless.union(left[at : at + chunk])):
                needless = more
    return needless


def _released(message: Term) -> list[Term]:
    if message[0] == XOR and has_wildcard(message):
        return list(message[1:])
    return [message]
