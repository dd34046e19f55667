"""Keeps "this call has not fired" and "it has" apart, as two blocks side by side."""

from __future__ import annotations

from collections.abc import Callable, Collection

from smtverify.calculus.limits import Limit, parallel, replicate, standard
from smtverify.calculus.model import SECRET, Model
from smtverify.calculus.terms import atoms
from smtverify.calculus.tree import Copy, Tree, block_of, deepest
from smtverify.decide.limits.successors import effect, written_out
from smtverify.decide.limits.target import Target
from smtverify.decide.steps import Actor, Step
from smtverify.search.limits.growth import independent_parts, origin, renamed


def split_levels(model: Model) -> list[frozenset[str]]:
    """Ever more processes to split on: none, those that choose, those that receive, and all."""
    actions = {name: each.actions for name, each in model.definitions.items() if name != SECRET}
    choosing = frozenset(name for name, own in actions.items() if len(own) > 1)
    receiving = frozenset(name for name, own in actions.items() if any(a.variables for a in own))
    return list(dict.fromkeys([frozenset(), choosing, choosing | receiving, frozenset(actions)]))


def fires_once(actor: Actor, step: Step, tree: Tree) -> bool:
    """Does each copy of its block have this call only a fixed number of times?"""
    replicated = bool(actor.copy) and not tree.blocks[block_of(actor.copy)].names
    return not replicated and all(c.term != actor.call.term for c in step.continuation.calls)


def split_place(step: Step, tree: Tree, actors: list[Actor]) -> tuple[Copy, Copy | None] | None:
    """The outermost copy that these actors change, and where its new form can stand.

    That is beside the old form, or further in if the step takes names from another chain.
    """
    top = min([actor.copy for actor in actors], key=len)
    if any(actor.copy[: len(top)] != top for actor in actors):
        return None
    if not top:
        return top, None
    named = tree.copies_in(*step.continuation.own_terms())
    host = deepest([top[:-1], *[copy for copy in named if copy[: len(top)] != top]])
    if host is None:
        return None
    own = {origin(name) for name in tree.blocks[block_of(top)].names}
    moved_under = [tree.blocks[block_of(host[:d])] for d in range(len(top), len(host) + 1)]
    if any(origin(name) in own for block in moved_under for name in block.names):
        return None  # it would come to lie inside itself, again and again
    return top, host


def split(
    step: Step, target: Target, actors: list[Actor], fresh: Callable[[str], str]
) -> tuple[Copy | None, Limit] | None:
    """The copy in which the call fired, after the step, with its host: None if it is the whole."""
    tree = target.tree
    place = split_place(step, tree, actors)
    if place is None:
        return None
    top, host = place
    inside = [copy for copy in sorted(step.copies(tree)) if copy[: len(top)] == top]
    parts = [written_out(tree, copy, step) for copy in inside]
    parts = [p._replace(blocks=tuple([renamed(b, fresh) for b in p.blocks])) for p in parts]
    body = parallel([*parts, effect(step, target, tidy=True)])
    return host, standard(renamed(body, fresh))


def accelerated(body: Limit, looping: Collection[str], made_in_loop: Collection[str]) -> Limit:
    """Replicate what a loop leaves behind, which would otherwise pile up round after round."""
    state = tuple([call for call in body.calls if call.name in looping])
    held = atoms(*[call.term for call in state])
    left = [name for name in body.names if name not in held and origin(name) in made_in_loop]
    others = body._replace(calls=tuple([call for call in body.calls if call.name not in looping]))
    kept = [Limit(tuple([name for name in body.names if name not in left]), calls=state)]
    for part in independent_parts(others, left):
        piling = part.names or (part.calls and body.calls.count(part.calls[0]) > 1)
        kept.append(replicate(part) if piling else part)
    return parallel(kept)
