"""Into which event's past to look next, to prove an order. Untrusted: any choice is sound."""

from __future__ import annotations

import itertools

from smtverify.calculus.guarded import GuardedRule
from smtverify.calculus.shared_terms import Substitution, Term
from smtverify.decide.guarded.cases import Cases, undated
from smtverify.decide.guarded.goals import NO_LATER
from smtverify.decide.guarded.rules import coverings
from smtverify.decide.guarded.selection import Selection
from smtverify.decide.guarded.unification import values_of

_MOST_PARTNERS = 32  # ways in which a guard has the events of an alternative


def event_out_of_order(rule: GuardedRule, cases: Cases, selection: Selection) -> Term | None:
    """An event whose past may show the order that an alternative lacks.

    Of the events that lack least, the last goes first: its past may bring other partners.
    """
    goals = cases.goals
    if not goals.orders:
        return None
    guard = set(rule.guard)
    pairs = [call.parts[0].parts for call in rule.guard if call.head.name == NO_LATER]
    seen = {one for one, other in pairs if one is other}
    dated = [premise.parts for premise in rule.premises if premise is not undated(premise)]
    begun = {moment for fact, moment in dated if not selection.is_left_alone(fact)}
    hopeful = []
    for pattern, events, _ in goals.alternatives:
        order, unordered = pattern.guard[events:], pattern._replace(guard=pattern.guard[:events])
        most = _MOST_PARTNERS if order and len(seen) <= 2 * len(order) else 0
        for images in itertools.islice(coverings(unordered, rule, cases.model.budget), most):
            wanted = Substitution(values_of(images)).of_each(order)
            moments = [each.parts[0].parts[1] for each in wanted if each not in guard]
            if moments and (seen - begun).isdisjoint(moments):
                hopeful.append(moments)
    if not hopeful:
        return None
    moment = max(min(hopeful, key=len)[::-1], key=begun.__contains__)
    calls = [call for call in rule.guard if call.head.name == moment.head.name.partition(">")[2]]
    return next((call for call in calls if goals.moment(call) is moment), None)
