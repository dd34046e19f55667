"""Enumerates the values that a variable with a size bound can take."""

from __future__ import annotations

from collections.abc import Iterator, Mapping

from smtverify.calculus.terms import (
    XOR,
    ZERO,
    Term,
    intruder_name,
    size,
    substitute,
    variables,
    xor,
)
from smtverify.calculus.unify import bind
from smtverify.intruder.goals import Branch, Goal, GoalSolver

Choice = tuple[Term, Branch]


def spread_bound(term: Term, bound: int, bounds: dict[str, int]) -> bool:
    """Record how large each variable can be if the term is within the bound. False if none can."""
    if bound < 1:
        return False
    if isinstance(term, str):
        if term[0] == "?":
            bounds[term] = min(bound, bounds.get(term, bound))
        return True
    if term[0] != XOR:
        return all(spread_bound(part, bound - 1, bounds) for part in term[1:])
    varying = [part for part in term[1:] if variables(part)]
    if not varying:
        return size(term) <= bound
    if len(varying) == 1:
        # Summands cancel, so this one is only known to be the sum of the result and the others.
        spread_bound(varying[0], 1 + max(bound, size(xor([term, varying[0]]))), bounds)
    return True


class Chooser:
    """With `new_names` false the intruder makes up no name."""

    def __init__(self, goals: GoalSolver, names: list[str], new_names: bool = True) -> None:
        self._goals = goals
        self._knowledge = goals.knowledge
        self._all_names = names
        self._new_names = new_names

    def choose(self, bounds: Mapping[str, int], branch: Branch) -> Iterator[Branch]:
        """Give each of these variables each value within its bound, small ones first."""
        if not bounds:
            yield branch
            return
        (name, bound), *others = bounds.items()
        goal = branch.open.get(name)
        values = self.any(bound, branch) if goal is None else self._derivable(goal, bound, branch)
        for value, extended in values:
            self._knowledge.budget.tick()
            left_open = {other: g for other, g in extended.open.items() if other != name}
            chosen = extended._replace(values=bind(extended.values, name, value), open=left_open)
            yield from self.choose(dict(others), chosen)

    def any(self, bound: int, branch: Branch) -> Iterator[Choice]:
        """Every message within the bound, derivable or not."""
        yield from self._atoms(self._all_names, branch)
        for head, arity in self._heads(bound, with_sums=True):
            for parts, extended in self._parts(None, arity, bound - 1, branch):
                if head != XOR:
                    yield (head, *parts), extended
                elif repr(parts[0]) < repr(parts[1]) and size(total := xor(parts)) > 1:
                    yield total, extended

    def _derivable(self, goal: Goal, bound: int, branch: Branch) -> Iterator[Choice]:
        knowledge = self._knowledge
        yield from self._atoms(knowledge.names, branch)
        yield from ((name, branch) for name in goal.extra)
        if bound == 1:
            return
        for templates in knowledge.templates.values():
            for template in templates:
                yield from self._replayed(template, bound, branch)
        for head, arity in self._heads(bound, with_sums=not knowledge.sums):
            for parts, extended in self._parts(goal, arity, bound - 1, branch):
                yield xor(parts) if head == XOR else (head, *parts), extended
        if knowledge.sums:
            for parts, extended in self._parts(None, 2, bound - 1, branch):
                total = xor(parts)
                if repr(parts[0]) < repr(parts[1]) and (goal.extra or knowledge.derivable(total)):
                    yield total, extended._replace(relaxed=extended.relaxed or bool(goal.extra))

    def _replayed(self, template: Term, bound: int, branch: Branch) -> Iterator[Choice]:
        for instance, placed in self._goals.instances(template, branch):
            opened, fillings = self._goals.open_wildcards(instance)
            bounds: dict[str, int] = {}
            if not spread_bound(opened, bound, bounds):
                return
            placed = placed._replace(open={**placed.open, **{str(g.term): g for g in fillings}})
            for filled in self.choose(bounds, placed):
                yield substitute(opened, filled.values), filled

    def _atoms(self, names: list[str], branch: Branch) -> Iterator[Choice]:
        for name in names:
            yield from self._goals.instances(name, branch)
        theory = self._knowledge.theory
        yield from (((head,), branch) for head, arity in theory.builders.items() if not arity)
        if theory.has_xor:
            yield ZERO, branch
        for number in range(branch.intruder_names):
            yield intruder_name(number), branch
        if self._new_names:
            made = branch.intruder_names
            yield intruder_name(made), branch._replace(intruder_names=made + 1)

    def _heads(self, bound: int, with_sums: bool) -> list[tuple[str, int]]:
        theory = self._knowledge.theory
        heads = [(head, arity) for head, arity in theory.builders.items() if arity]
        if theory.has_xor and with_sums:
            heads.append((XOR, 2))
        return heads if bound > 1 else []

    def _parts(
        self, goal: Goal | None, count: int, bound: int, branch: Branch
    ) -> Iterator[tuple[list[Term], Branch]]:
        if not count:
            yield [], branch
            return
        firsts = self.any(bound, branch) if goal is None else self._derivable(goal, bound, branch)
        for first, extended in firsts:
            for rest, final in self._parts(goal, count - 1, bound, extended):
                self._knowledge.budget.tick()
                yield [first, *rest], final
