"""What one step is: who moves, what it needs and what it makes. Post-hat and replay share it."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from typing import TYPE_CHECKING

from smtverify.calculus.limits import Call, Limit, Sent, parallel
from smtverify.calculus.model import Action, Definition, Model
from smtverify.calculus.parts import Consumed
from smtverify.calculus.secrecy import states_secrecy, watches_a_secret
from smtverify.calculus.terms import (
    Term,
    atoms,
    shares,
    substitute,
)
from smtverify.calculus.tree import Copy, Tree, with_ancestors
from smtverify.intruder.branches import Goal
from smtverify.intruder.knowledge import Knowledge
from smtverify.support.tuples import NamedTuple

if TYPE_CHECKING:
    from smtverify.intruder.derivations import Proof


class Actor(NamedTuple):
    """A call that moves."""

    call: Call
    definition: Definition
    action: Action
    copy: Copy = ()
    written: Term = ""  # the call as the limit has it, with binders and wildcards


class Step(NamedTuple):
    actors: tuple[Actor, ...]  # one, or a receiver and then a sender
    channel: Term | None
    input: Term | None
    continuation: Limit  # binds the names that the step makes, and sends what `out` makes public
    exact: bool = True  # False if it stands for many steps, or for one that may not exist
    # Only in a replay. A step with no actors begins a phase, is a deduction, or else is `#later`.
    phase: int | None = None
    derivation: Proof | None = None  # of the input or of what is deduced, if it was kept

    @property
    def consumed(self) -> Consumed:
        return tuple([(actor.copy, actor.written) for actor in self.actors])

    def key(self) -> Hashable:
        """Equal for steps from one limit that have the same successor."""
        return self.consumed, self.exact, *[part.term for part in self.continuation.parts()]

    def copies(self, tree: Tree) -> frozenset[Copy]:
        """The copies that the step changes or mentions."""
        named = tree.copies_in(*self.continuation.own_terms())
        return with_ancestors([*named, *[actor.copy for actor in self.actors]])


def held_names(knowledge: Knowledge, calls: tuple[Call, ...]) -> dict[str, None]:
    """The names in a call, or inside a message that the intruder could not build anyway."""
    compounds = [fact for fact in knowledge.irreducible() if not isinstance(fact, str)]
    return atoms(*compounds, *[call.term for call in calls])


class Redex(NamedTuple):
    """An action of a call, with the call's arguments in place."""

    actor: Actor
    channel: Term | None
    message: Term | None
    then: Limit
    goals: list[Goal]  # what the wildcards among the arguments may hold
    distinct: list[tuple[Term, Term]]  # each pair must differ
    shares: list[Term]  # each must be a public key, since it is the second argument of a `dh`


def instantiate(actor: Actor, tag: str, has_dh: bool, goals: Sequence[Goal] = ()) -> Redex:
    """`tag` sets the step's new names and variables apart from all others."""
    action = actor.action
    values: dict[str, Term] = dict(zip(actor.definition.params, actor.call.args, strict=True))
    values.update({name: name + tag for name in action.then.names})
    values.update({each.name: each.name + tag for each in action.variables})
    channel, message = [t and substitute(t, values) for t in (action.channel, action.message)]
    distinct = [(substitute(a, values), substitute(b, values)) for a, b in action.distinct]
    keys = [substitute(share, values) for share in shares(*action.terms())] if has_dh else []
    then = action.then.substitute(values)
    return Redex(actor, channel, message, then, list(goals), distinct, keys)


def outcome(redexes: Sequence[Redex]) -> Limit:
    """What takes the place of the calls. A message sent to nobody goes to the intruder."""
    first = redexes[0]
    if first.actor.action.kind == "out":
        assert first.message is not None
        return parallel([Limit(messages=(Sent(first.message, first.actor.action.at),)), first.then])
    return first.then if len(redexes) == 1 else parallel([each.then for each in redexes])


def size_limits(redexes: Sequence[Redex], tag: str, model: Model) -> list[tuple[Term, int]]:
    """The terms of a step that have a size bound, each with its bound."""
    own = redexes[0].actor.action.variables
    limits: list[tuple[Term, int]] = [(v.name + tag, v.size) for v in own if v.size is not None]
    return limits + sized_parts(redexes, model)


def sized_parts(redexes: Sequence[Redex], model: Model) -> list[tuple[Term, int]]:
    """What `#size` bounds in a step, which is all that it makes but secrets.

    Where two calls meet, each action is passed over or not by itself.
    """
    limits: list[tuple[Term, int]] = []
    if model.size is None:
        return limits
    for redex in redexes:
        if watches_a_secret(redex.actor.definition, redex.actor.action, model):
            continue
        made = outcome(redexes) if len(redexes) == 1 else redex.then
        for part in [part for block in made.walk() for part in block.parts()]:
            if isinstance(part, Sent):
                limits.append((part.term, model.size))
            elif part.name != model.marker and not states_secrecy(part.name, model):
                limits += [(argument, model.size) for argument in part.args]
    return limits


def meeting(receiver: Redex, sender: Redex) -> list[tuple[Term, Term]] | None:
    """The equations under which the two meet; None if only one is on the public channel."""
    assert receiver.message is not None
    assert sender.message is not None
    if receiver.channel is None or sender.channel is None:
        return None if receiver.channel or sender.channel else [(receiver.message, sender.message)]
    return [(receiver.message, sender.message), (receiver.channel, sender.channel)]


def public_goals(redex: Redex) -> list[Goal]:
    """What the intruder must derive for the action to be taken alone."""
    received = redex.message if redex.actor.action.kind == "in" else None
    return [Goal(term) for term in (redex.channel, received) if term is not None]
