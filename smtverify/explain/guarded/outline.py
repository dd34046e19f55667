"""Guarded invariants as the user reads them: what they allow, and as a tree."""

from __future__ import annotations

import itertools
from collections.abc import Iterable
from contextlib import suppress
from functools import partial

from smtverify import results
from smtverify.calculus import terms
from smtverify.calculus.conditions import Implication, Occurrence, Situation
from smtverify.calculus.guarded import (
    GLOBAL_MARK,
    NEVER,
    GuardedInvariant,
    GuardedRule,
    is_message,
    message_from,
)
from smtverify.calculus.limits import Call, Limit
from smtverify.calculus.model import Action, Definition, Property, Query
from smtverify.calculus.shared_terms import VARIABLE, Term
from smtverify.decide.guarded.goals import Goals
from smtverify.decide.guarded.proof import GuardedClaim
from smtverify.decide.guarded.proposal import Proposal, cases_for, selection_for
from smtverify.decide.guarded.steps import Mover
from smtverify.errors import UndecidedError
from smtverify.explain.calls import premises_of
from smtverify.explain.coverage import Allowed, with_any_arguments
from smtverify.support.budget import SliceOverError
from smtverify.syntax.guarded_printer import show_rule

_TICKS_FOR_ONE_CALL = 5_000
_DEEPEST = 6
_MARK = "<taken>"
_TAKEN = Limit(calls=(Call(_MARK),))


def allowed_by_rules(claim: GuardedClaim, proved: Iterable[Property]) -> Allowed:
    """A step was not taken if one of the calls that it makes is never made.

    Only the calls that the `proved` properties speak of are looked at closely.
    """
    names = itertools.count()

    def message(term: Term, room: int = _DEEPEST) -> terms.Term:
        if term.head is VARIABLE or not room:
            return f"?x{next(names)}"
        if term.head.name.startswith(GLOBAL_MARK):
            return term.head.name[1:]
        if term.head.is_name:
            return f"n#{next(names)}"
        return message_from(term.head.name, [message(part, room - 1) for part in term.parts])

    facts = [rule.fact for rule in claim.invariant.rules if not is_message(rule.fact)]
    made = {fact.head.name for fact in facts}
    calls = [Call(fact.head.name, tuple(map(message, fact.parts[1:]))) for fact in facts]
    # A rule may leave its premises to be taken by cases, so that it seems to allow more.
    asked = [call for wanted in proved for call in premises_of(wanted)]
    unmatched = [call for call in dict.fromkeys(asked) if not _may_make(claim, call)]
    idle = {call.name for call in unmatched if not _may_make(claim, with_any_arguments(call))}
    calls = [call for call in calls if call.name not in idle]
    taken = [
        (name, action)
        for name, definition in claim.model.definitions.items()
        for action in definition.actions
        if name in made and all(call.name in made for call in action.then.calls)
    ]
    fired, actions = {name for name, _ in taken}, [action for _, action in taken]
    return Allowed(calls, fired, actions, unmatched=unmatched, may_take=partial(may_take, claim))


def _may_make(claim: GuardedClaim, call: Call) -> bool:
    """False if no trace makes such a call. Its variables and bound names are free."""
    free = [a for a in terms.atoms(call.term) if terms.is_bound(a)]
    event = call.substitute({name: f"?{name}" for name in free})
    wanted = Query((Implication(Situation((Occurrence(event),))),))
    # Where another property has used up the time, a vacuous proof must still be told as one.
    with suppress(SliceOverError, UndecidedError), claim.rules.budget.overtime(_TICKS_FOR_ONE_CALL):
        return _proposal(claim, wanted, None).next_open() is not None
    return True


def may_take(claim: GuardedClaim, definition: Definition, action: Action) -> bool:
    """False if the invariant shows that no call of the process can take this action.

    It need not be one of the model's. Only a warning rests on this, so no tree is walked.
    """
    model = claim.rules
    mover = Mover(definition._replace(actions=(action._replace(then=_TAKEN),)), 0)
    with suppress(SliceOverError, UndecidedError), model.budget.slice(_TICKS_FOR_ONE_CALL):
        never = model.signature.term(NEVER)
        rules = [step.rule for step in model.steps_of(mover) if step.rule.fact.head.name == _MARK]
        roots = [rule._replace(fact=never, guard=()) for rule in rules]
        return _proposal(claim, Query(()), roots).next_open() is not None
    return True


def _proposal(claim: GuardedClaim, wanted: Query, roots: list[GuardedRule] | None) -> Proposal:
    cases = cases_for(Goals(wanted, claim.rules), claim.rules, claim.suppliers)
    return Proposal(cases, selection_for(claim.rules, claim.suppliers), roots)


def outline_of_rules(invariant: GuardedInvariant) -> results.Outline:
    """One branch for what the intruder may have, and one for each process that may be called."""
    groups: dict[str, list[str]] = {}
    for rule in invariant.rules:
        head = "" if is_message(rule.fact) else rule.fact.head.name
        groups.setdefault(head, []).append(show_rule(rule))
    branches = [
        results.Outline(label=head or "the intruder", rules=tuple(rules))
        for head, rules in groups.items()
    ]
    return results.Outline(label="guarded invariant", blocks=tuple(branches))
