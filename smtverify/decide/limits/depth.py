"""Proving and refuting a bound on depth.

A limit's nesting alone bounds nothing: `(new x.<x>)^w` has the instance `{x1}_x2, {x2}_x3, ...`,
since an instance may know less than the limit. So the model is *marked*: each message that it
sends leaves an inert call behind. Calls embed only as they are, so an invariant of the marked
model holds every message of a reachable state within one chain of copies.
"""

from __future__ import annotations

from collections.abc import Iterable

from smtverify.calculus.depth import Nester, parts_of
from smtverify.calculus.limits import Call, Limit, called
from smtverify.calculus.model import Action, Model
from smtverify.calculus.terms import (
    DH,
    PAIR,
    PUB,
    SIGN,
    WILDCARD_HEADS,
    Term,
    atoms,
    has_star,
    has_wildcard,
    is_bound,
    is_variable,
    substitute,
    subterms,
    variables,
)
from smtverify.intruder.primitives import Theory
from smtverify.intruder.saturation import messages_of, saturate_messages
from smtverify.support.budget import Budget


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

    honest = None if theory.has_xor else _written_by_honest_parties(model, theory)

    def marks(sent: list[Term], known: list[Term]) -> tuple[Call, ...]:
        pieces = _news(sent, known, theory, budget)
        return tuple([Call(marker, (piece,)) for piece in pieces if _may_link_names(piece)])

    def mark_action(action: Action) -> Action:
        sent, known = messages_of(action.then), list(from_the_start)
        if action.kind == "out" and action.message is not None:
            sent.append(action.message)
        elif action.message is not None and action.channel is None and not public_outputs:
            known += _built_from(action.message, honest)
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


def _written_by_honest_parties(model: Model, theory: Theory) -> list[Term]:
    """Each part of what the initial limit holds, or a process sends or passes on."""
    terms = [term for limit in (*model.limits, *model.continuations()) for term in limit.terms()]
    terms += [each.message for each in model.actions() if each.kind == "out" and each.message]
    terms += [message.term for message in model.later]
    if theory.has_dh:
        terms.append((PUB, "?k"))  # a pattern or a rule can take either public key out of a `dh`
    return [part for term in terms for part in subterms(term) if not isinstance(part, str)]


def _built_from(received: Term, honest: list[Term] | None) -> list[Term]:
    """The message, and the parts of it that the intruder must have had in order to send it.

    Without xor, a compound message first appears where somebody applies its constructor, or as an
    unblinded signature. If no honest party writes one of its shape, then the intruder built it,
    from parts that it still has. A Diffie-Hellman secret can be built in two ways, so it is left.
    """
    if honest is None or isinstance(received, str) or received[0] == DH:
        return [received]
    if received[0] == SIGN:
        replayable = any(each[0] == SIGN for each in honest)
    else:
        replayable = received[0] != PAIR and any(_may_equal(received, each) for each in honest)
    parts = () if replayable else received[1:]
    return [received, *[known for part in parts for known in _built_from(part, honest)]]


def _may_equal(one: Term, other: Term) -> bool:
    """False only if the constructors or the global names clash, whatever the variables hold."""
    if one[0] in WILDCARD_HEADS or other[0] in WILDCARD_HEADS:
        return True
    if is_variable(one) or is_variable(other):
        return True
    if isinstance(one, str) or isinstance(other, str):
        return one == other
    return one[0] == other[0] and (one[0] == DH or all(map(_may_equal, one[1:], other[1:])))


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
        parts = dict.fromkeys(part for term in block.own_terms() for part in _parts(term))
        marks = [Limit(calls=(Call(marker, (part,)),)) for part in parts]
        return block._replace(blocks=(*map(mark, block.blocks), *marks))

    return mark(limit)


def _parts(term: Term) -> list[Term]:
    """The subterms. A wildcard counts as a whole, since `_` means nothing outside its summary."""
    inner = () if isinstance(term, str) or term[0] in WILDCARD_HEADS else term[1:]
    return [term, *[part for each in inner for part in _parts(each)]]


def depth_bound(limits: Iterable[Limit], budget: Budget) -> int | None:
    """The depth that an invariant of the marked model proves; None if a `*` leaves it open.

    A summary with no `*` holds only the names that are written in it, however large it grows.
    """
    nester = Nester(budget)
    bound = 0
    for limit in limits:
        if has_star(*[call.term for call in limit.all_calls()]):
            return None
        bound = max(bound, nester.least(parts_of(_calls_only(limit), nester)))
        bound = max(bound, 1 if limit.bound_names() else 0)
    return bound


def _calls_only(limit: Limit) -> Limit:
    return limit._replace(messages=(), blocks=tuple(map(_calls_only, limit.blocks)))
