"""Proving and refuting a bound on depth.

A limit's nesting alone bounds nothing: `(new x.<x>)^w` has the instance `{x1}_x2, {x2}_x3, ...`,
since an instance may know less than the limit. So the model is *marked*: each message that it
sends leaves an inert call behind. Calls embed only as they are, so an invariant of the marked
model holds every message of a reachable state within one chain of copies.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable

from smtverify.budget import Budget
from smtverify.calculus.depth import Nester, parts_of
from smtverify.calculus.limits import Call, Limit, Sent, called
from smtverify.calculus.model import Action, Model
from smtverify.calculus.terms import (
    Term,
    atoms,
    has_wildcard,
    is_bound,
    is_sum,
    substitute,
    subterms,
    variables,
    xor,
)
from smtverify.intruder.primitives import Theory
from smtverify.intruder.saturation import messages_of, saturate_messages


def marker_name(model: Model) -> str:
    taken = {*model.definitions, *called([*model.limits, *model.continuations()])}
    name = "Sent"
    while name in taken:
        name += "_"
    return name


def marked(model: Model, theory: Theory, budget: Budget) -> Model:
    """The model in which `Sent[M]` stays behind for each irreducible part of what is sent."""
    marker = marker_name(model)
    public_outputs = any(each.kind == "out" and each.channel is None for each in model.actions())
    from_the_start = [
        message.term
        for message in (model.limits[0].messages if len(model.limits) == 1 else ())
        if not any(map(is_bound, atoms(message.term))) and not has_wildcard(message.term)
    ]

    def marks(sent: list[Term], known: list[Term]) -> tuple[Call, ...]:
        pieces = _news(sent, known, theory, budget)
        return tuple([Call(marker, (piece,)) for piece in pieces if _may_link_names(piece)])

    def mark_action(action: Action) -> Action:
        sent, known = messages_of(action.then), list(from_the_start)
        if action.kind == "out" and action.message is not None:
            sent.append(action.message)
        elif action.message is not None and action.channel is None and not public_outputs:
            known.append(action.message)
        then = action.then._replace(calls=action.then.calls + marks(sent, known))
        return action._replace(then=then)

    def mark_limit(limit: Limit, known: list[Term]) -> Limit:
        sent = [message.term for message in limit.messages]
        blocks = tuple([mark_limit(block, known + sent) for block in limit.blocks])
        return limit._replace(calls=limit.calls + marks(sent, known), blocks=blocks)

    definitions = {
        name: definition._replace(actions=tuple(map(mark_action, definition.actions)))
        for name, definition in model.definitions.items()
    }
    limits = tuple([mark_limit(limit, []) for limit in model.limits])
    return model._replace(definitions=definitions, limits=limits, marker=marker)


def _news(sent: list[Term], known: list[Term], theory: Theory, budget: Budget) -> list[Term]:
    """Messages that add as much to `known` as `sent` does, whatever the variables hold."""
    if has_wildcard(*sent, *known):
        return sent
    hidden = {name: f"v#{name}" for name in variables(*sent, *known)}
    before = saturate_messages([substitute(term, hidden) for term in known], theory, budget)
    after = before.copy().learn([substitute(term, hidden) for term in sent]).knowledge
    back = {stand_in: name for name, stand_in in hidden.items()}
    return [substitute(f, back) for f in after.irreducible() if not before.knowledge.derivable(f)]


def _may_link_names(term: Term) -> bool:
    names = [name for name in atoms(term) if is_bound(name)]
    return len(names) > 1 or bool(variables(term)) or has_wildcard(term)


def with_marks(limit: Limit, marker: str) -> Limit:
    """Allow a mark for every part of what the limit holds, unless it lists its marks itself."""
    if any(call.name == marker for call in limit.all_calls()):
        return limit

    def mark(block: Limit) -> Limit:
        parts = dict.fromkeys(part for term in block.own_terms() for part in subterms(term))
        marks = [Limit(calls=(Call(marker, (part,)),)) for part in parts]
        return block._replace(blocks=(*map(mark, block.blocks), *marks))

    return mark(limit)


def depth_bound(limits: Iterable[Limit], budget: Budget) -> int | None:
    """The depth that an invariant of the marked model proves; None if wildcards leave it open."""
    nester = Nester(budget)
    bound = 0
    for limit in limits:
        if has_wildcard(*[call.term for call in limit.all_calls()]):
            return None
        bound = max(bound, nester.least(parts_of(_calls_only(limit), nester)))
        bound = max(bound, 1 if limit.bound_names() else 0)
    return bound


def _calls_only(limit: Limit) -> Limit:
    return limit._replace(messages=(), blocks=tuple(map(_calls_only, limit.blocks)))


def is_deeper_than(state: Limit, depth: int, theory: Theory, budget: Budget) -> bool:
    """Does every process that is knowledge-congruent to this one nest more restrictions?"""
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
