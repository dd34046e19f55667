"""Can some instance of a limit hold calls and messages that have variables?"""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from smtverify.calculus.limits import Call, Limit, with_holes
from smtverify.calculus.model import Always, NeverAny
from smtverify.calculus.terms import shares, substitute
from smtverify.calculus.tree import Copy, placements
from smtverify.calculus.unify import may_become_bound
from smtverify.decide.limits.target import Target
from smtverify.intruder.align import alternatives
from smtverify.intruder.goals import START, Branch, Goal, GoalSolver

Place = tuple[int, Copy]  # a call of the limit, in one copy of its block


def may_hold(wanted: NeverAny | Always, target: Target) -> bool:
    """Might an instance have what `#never any` forbids, or the left events of a correspondence?

    False is certain. The goal solver lists every way to place the calls and derive the messages,
    and a way is ruled out only for a reason that no value of its open variables can mend. It
    also covers the names that post-hat drops: one of those lies only in what the intruder builds,
    and there the variable is left open.
    """
    if isinstance(wanted, Always):
        return _Matcher(Limit(calls=wanted.given), target, counting=False).succeeds()
    return _Matcher(wanted.limit, target, counting=not target.folded).succeeds()


class _Matcher:
    """With `counting`, no call serves twice and `new` names differ. A folding keeps neither."""

    def __init__(self, pattern: Limit, target: Target, counting: bool) -> None:
        self._target = target
        self._counting = counting
        self._goals = GoalSolver(target.knowledge)
        self._pattern, self._holes = with_holes(pattern)

    def succeeds(self) -> bool:
        """Is there a way to give each `dh` a public key, place the calls and derive the messages?

        A branch that is only approximate counts too, so that False is certain.
        """
        pattern, goals = self._pattern, self._goals
        if any(call.name not in self._target.sites for call in pattern.calls):
            return False
        needed = [Goal(message.term) for message in pattern.messages]
        return any(
            self._may_be_new_names(solved)
            for start in goals.equate(goals.as_public_keys(shares(*pattern.own_terms())), [], START)
            for placed in self._place(pattern.calls, [], start)
            for solved in goals.solve(needed, placed)
        )

    def _place(self, calls: Sequence[Call], taken: list[Place], branch: Branch) -> Iterator[Branch]:
        """Each call at every site of its process, in each copy in use and in a new one.

        New copies are all alike, so one stands for them all.
        """
        if not self._may_be_new_names(branch):
            return
        if not calls:
            yield branch
            return
        target, goals = self._target, self._goals
        for site in target.sites[calls[0].name]:
            for copy in placements(site.block, branch.copies):
                place = site.number, copy
                if self._counting and taken.count(place) >= site.times:
                    continue
                call = site.call.substitute(target.tree.renaming(copy))
                for reading in alternatives(call.term, target.knowledge.budget):
                    target.knowledge.budget.tick()
                    opened, fillings = goals.open_wildcards(reading)
                    equation = calls[0].term, opened
                    for placed in goals.equate([equation], fillings, branch.using(copy)):
                        yield from self._place(calls[1:], [*taken, place], placed)

    def _may_be_new_names(self, branch: Branch) -> bool:
        """False only if no further values can make each `new` a bound name of its own.

        Values that are equal stay equal. A folding may merge a new name with a global one.
        """
        values = [substitute(hole, branch.values) for hole in self._holes]
        if self._counting and len(set(values)) < len(values):
            return False
        merges = self._target.onto_globals
        return all(may_become_bound(each) or (merges and isinstance(each, str)) for each in values)
