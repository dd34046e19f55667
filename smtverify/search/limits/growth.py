"""Enlarges a limit so that it absorbs one step."""

from __future__ import annotations

import itertools
import re
from collections.abc import Callable, Sequence

from smtverify.calculus.limits import Limit, Sent, parallel, replicate
from smtverify.calculus.terms import atoms, components, is_intruder_name
from smtverify.calculus.tree import Block, Tree, binder_of, block_of, deepest
from smtverify.decide.limits.successors import effect
from smtverify.decide.limits.target import Target
from smtverify.decide.steps import Step
from smtverify.support.graphs import Groups
from smtverify.support.tuples import NamedTuple

INTRUDER = "i#"  # the origin of the names that the intruder makes
_AFTER_ORIGIN = re.compile(r"[~+!@].*")


def origin(name: str) -> str:
    """The binder, in a definition or in the initial process, that the name is an instance of."""
    return _AFTER_ORIGIN.sub("", name)


def fresh_names() -> Callable[[str], str]:
    """Gives each name a new one of the same origin."""
    numbers = itertools.count()
    return lambda name: f"{origin(name)}~{next(numbers)}"


class Addition(NamedTuple):
    block: Block
    part: Limit  # to stand beside what the block holds, in the block's own names


def news(step: Step, target: Target) -> Limit:
    """What the step adds, with pairs split, and without a call that only takes its own place."""
    added = effect(step, target, tidy=True)
    derivable = target.knowledge.derivable
    messages = {
        piece: Sent(piece, message.at)
        for message in added.messages
        for piece in components(message.term)
        if piece in added.names or not derivable(piece)
    }
    added = added.without_calls([actor.call.term for actor in step.actors])
    return added._replace(messages=tuple(messages.values()))


def independent_parts(limit: Limit, names: Sequence[str]) -> list[Limit]:
    """The limit's parts, in groups that each bind some of these names and share none."""
    parts = [Limit(calls=(call,)) for call in limit.calls]
    parts += [Limit(messages=(message,)) for message in limit.messages]
    parts += [Limit(blocks=(block,)) for block in limit.blocks]
    groups = Groups()
    for index, part in enumerate(parts):
        for name in atoms(*part.terms()):
            if name in names:
                groups.join(index, name)
    members: dict[object, list[Limit]] = {}
    for index, part in enumerate(parts):
        members.setdefault(groups.find(index), []).append(part)
    return [
        parallel(own)._replace(names=tuple([name for name in names if groups.find(name) == group]))
        for group, own in members.items()
    ]


def _replicated(part: Limit) -> Limit:
    """The intruder can use a name of its own again and again, so those are bound further out."""
    outer = tuple(filter(is_intruder_name, part.names))
    inner = tuple([name for name in part.names if name not in outer])
    if not outer:
        return replicate(part)
    body = parallel(map(replicate, independent_parts(part, inner)))
    return replicate(body._replace(names=outer))


def renamed(limit: Limit, fresh: Callable[[str], str]) -> Limit:
    return limit.substitute({name: fresh(name) for name in limit.bound_names()})


def additions(added: Limit, tree: Tree, fresh: Callable[[str], str]) -> list[Addition] | None:
    """Each part under `^w`, as high as its names allow. None if one joins copies side by side."""
    found = []
    for part in independent_parts(added, added.names):
        old = [name for name in atoms(*part.own_terms()) if tree.owns(name)]
        copy = deepest(map(tree.copy_of, old))
        if copy is None:
            return None
        placed = _replicated(part.substitute({name: binder_of(name) for name in old}))
        found.append(Addition(block_of(copy), renamed(placed, fresh)))
    return found


def grown(limit: Limit, more: list[Addition], path: Block = ()) -> Limit:
    """New blocks come last, so every block keeps its path."""
    if not (within := [each for each in more if each.block[: len(path)] == path]):
        return limit
    blocks = tuple([grown(block, within, (*path, at)) for at, block in enumerate(limit.blocks)])
    parts = [limit._replace(blocks=blocks), *[part for block, part in within if block == path]]
    return parallel(parts)._replace(label=limit.label, at=limit.at)
