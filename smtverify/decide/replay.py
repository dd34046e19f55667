"""The plain semantics of single states, by which every attack is replayed."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from smtverify.budget import Budget
from smtverify.calculus.limits import Call, Limit, Sent
from smtverify.calculus.model import Model
from smtverify.calculus.terms import (
    Term,
    atoms,
    has_wildcard,
    is_bound,
    is_intruder_name,
    size,
    substitute,
    variables,
)
from smtverify.decide.post import instantiate, meeting, outcome, public_goals, size_limits
from smtverify.decide.steps import Actor, Step, held_names
from smtverify.intruder.primitives import Theory
from smtverify.intruder.saturation import messages_of, saturate_messages


class Firing(NamedTuple):
    """A claim that these calls can move, with these values for the receiver's variables."""

    actors: tuple[Actor, ...]
    tags: tuple[str, ...]  # one for each actor, to set its new names and variables apart
    values: Mapping[str, Term]


class Trace(NamedTuple):
    initial: Limit
    steps: list[Step]
    final: Limit


def process(messages: Sequence[Sent], calls: Sequence[Call]) -> Limit:
    """The state of these parts. It binds their names, and the intruder knows its own."""
    terms = Limit((), tuple(messages), tuple(calls)).own_terms()
    names = [name for name in atoms(*terms) if is_bound(name)]
    own = [Sent(name) for name in names if is_intruder_name(name)]
    distinct = {message.term: message for message in (*own, *messages)}
    return Limit(tuple(names), tuple(distinct.values()), tuple(calls))


def state_after(state: Limit, step: Step, theory: Theory, budget: Budget) -> Limit:
    """Where a possible step leads."""
    calls = list(state.calls)
    for actor in step.actors:
        calls.remove(next(call for call in calls if call.term == actor.call.term))
    calls += step.continuation.calls
    sent = list(step.continuation.messages)
    made = {name for name in atoms(*[message.term for message in sent]) if is_intruder_name(name)}
    if made := made.difference(state.names):
        before = saturate_messages(messages_of(state), theory, budget)
        after = before.copy().learn([message.term for message in sent]).knowledge
        if dropped := made.difference(held_names(after, tuple(calls))):
            news = [fact for fact in after.irreducible() if not before.knowledge.derivable(fact)]
            sent = [m for m in sent if dropped.isdisjoint(atoms(m.term))] + [*map(Sent, news)]
    return process([*state.messages, *sent], calls)


def possible_step(
    state: Limit, firing: Firing, model: Model, theory: Theory, budget: Budget
) -> Step | None:
    """The step that the firing describes, if the state can take it."""
    present = [call.term for call in state.calls]
    for actor in firing.actors:
        definition = model.definition_of(actor.call)
        if actor.call.term not in present or definition is not actor.definition:
            return None
        if not any(action is actor.action for action in actor.definition.actions):
            return None
        present.remove(actor.call.term)
    redexes = [instantiate(*each) for each in zip(firing.actors, firing.tags, strict=True)]
    first = redexes[0]
    values = {v.name + firing.tags[0]: firing.values[v.name] for v in first.actor.action.variables}
    if variables(*values.values()) or has_wildcard(*values.values()):
        return None
    mentioned = [name for name in atoms(*values.values()) if is_bound(name)]
    if not all(name in state.names or is_intruder_name(name) for name in mentioned):
        return None
    if len(redexes) == 1:
        knowledge = saturate_messages(messages_of(state), theory, budget).knowledge
        if not all(knowledge.derivable(substitute(g.term, values)) for g in public_goals(first)):
            return None
    else:
        if [actor.action.kind for actor in firing.actors] != ["in", "out"]:
            return None
        equations = meeting(first, redexes[1])
        if equations is None or any(substitute(one, values) != other for one, other in equations):
            return None
    then = outcome(redexes)
    if len({*state.names, *then.names}) < len(state.names) + len(then.names):
        return None
    limits = size_limits(first, then, firing.tags[0], model)
    if any(size(substitute(term, values)) > bound for term, bound in limits):
        return None
    received = first.message if first.actor.action.kind == "in" else None
    received = received and substitute(received, values)
    return Step(firing.actors, first.channel, received, then.substitute(values))


def replay(
    initial: Limit, firings: Sequence[Firing], model: Model, theory: Theory, budget: Budget
) -> Trace | None:
    """None if some firing is not possible when its turn comes."""
    state = initial
    steps = []
    for firing in firings:
        step = possible_step(state, firing, model, theory, budget)
        if step is None:
            return None
        steps.append(step)
        state = state_after(state, step, theory, budget)
    return Trace(initial, steps, state)
