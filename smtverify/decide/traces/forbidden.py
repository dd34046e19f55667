"""Looking in one state for what `#never` or `#depth` forbids. No proof rests on finding nothing."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import permutations
from typing import TYPE_CHECKING

from smtverify.calculus.conditions import NO_CONDITION
from smtverify.calculus.limits import Call, Limit, Sent, with_holes
from smtverify.calculus.terms import Substitution, Term, is_sum, shares, substitute, xor
from smtverify.calculus.unify import may_become_bound
from smtverify.intruder.branches import Branch, Goal
from smtverify.intruder.primitives import Theory
from smtverify.intruder.saturation import messages_of, saturate_messages
from smtverify.support.budget import Budget

if TYPE_CHECKING:
    from smtverify.decide.traces.history import History
    from smtverify.intruder.goals import GoalSolver


def occurrences(
    forbidden: Limit, calls: list[Call], names: list[str], goals: GoalSolver, start: Branch
) -> Iterator[Branch]:
    """Each way for its calls to be some of these, and for the intruder to have its messages.

    Each `new` name is a variable too, which must take one of the `names` for itself. Where the
    intruder has open choices, it may also stay one.
    """
    pattern, holes = with_holes(forbidden)

    def extended(parts: list[Call | Sent], calls: list[Call], branch: Branch) -> Iterator[Branch]:
        values = [substitute(hole, branch.values) for hole in holes]
        if len(set(values)) < len(values) or not all(map(may_become_bound, values)):
            return
        unnamed = [each for each in values if (is_sum(each) if start.open else each not in names)]
        if parts and isinstance(parts[0], Sent):
            for solved in goals.solve([Goal(parts[0].term)], branch):
                yield from extended(parts[1:], calls, solved)
        elif parts:
            for term, at in {call.term: at for at, call in enumerate(calls)}.items():
                for placed in goals.equate([(term, parts[0].term)], [], branch):
                    yield from extended(parts[1:], calls[:at] + calls[at + 1 :], placed)
        elif unnamed:
            for name in names:
                for named in goals.equate([(name, unnamed[0])], [], branch):
                    yield from extended([], calls, named)
        else:
            yield branch

    for keyed in goals.equate(goals.as_public_keys(shares(*pattern.own_terms())), [], start):
        yield from extended(pattern.parts(), calls, keyed)


def forbidden_values(history: History, forbidden: Limit, budget: Budget) -> Substitution | None:
    """Values with which the state has this limit, which has no blocks and no wildcards.

    Each of its calls is one of its own, and each of its `new` names a bound name of its own.
    """
    from smtverify.calculus.solutions import call_matches

    pattern, holes = with_holes(forbidden)
    goals = [(history.knowledge, message.term) for message in pattern.messages]

    def placed(
        wanted: Sequence[Call], calls: list[Call], values: Substitution
    ) -> Iterator[Substitution]:
        if not wanted:
            yield values
            return
        for at, call in enumerate([*calls, *history.replicated]):
            budget.tick()
            for found in call_matches(wanted[0], call, values, history.forms, []):
                yield from placed(wanted[1:], calls[:at] + calls[at + 1 :], found)

    for values in placed(pattern.calls, history.calls, {}):
        unnamed = [str(hole) for hole in holes if hole not in values]
        for names in permutations(history.names, len(unnamed)):
            budget.tick()
            named: dict[str, Term] = {**values, **dict(zip(unnamed, names, strict=True))}
            images = [named[str(hole)] for hole in holes]
            distinct = {each for each in images if isinstance(each, str) and each in history.names}
            if len(distinct) == len(holes):
                for found in history.knowledge.ways(goals, NO_CONDITION, named, []):
                    return {**found, **dict(zip(forbidden.names, images, strict=True))}
    return None


def is_deeper_than(state: Limit, depth: int, theory: Theory, budget: Budget) -> bool:
    """Does every process that is knowledge-congruent to this one nest more restrictions?"""
    from smtverify.calculus.depth import Nester, parts_of

    if len(state.names) <= depth:
        return False
    irreducible = saturate_messages(messages_of(state), theory, budget).knowledge.irreducible()
    # Any way to write the knowledge holds each irreducible fact within one message. Sums can be
    # added up in many ways, so only those summands that no other sum has are sure to stay together.
    sums = [fact[1:] for fact in irreducible if is_sum(fact)]
    uses = Counter([part for parts in sums for part in parts])
    facts = [*[fact for fact in irreducible if not is_sum(fact)], *uses]
    facts += [xor([part for part in parts if uses[part] == 1]) for parts in sums]
    nester = Nester(budget)
    return not nester.fits(
        parts_of(state._replace(messages=tuple(map(Sent, facts))), nester), depth
    )
