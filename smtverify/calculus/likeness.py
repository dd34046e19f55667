"""Guesses at which parts of a limit are alike. They only choose a method or an order."""

from __future__ import annotations

from collections import Counter
from collections.abc import Collection, Hashable, Iterable, Sequence
from typing import TypeVar

from smtverify.calculus.graph import Shape, shape_of
from smtverify.calculus.limits import Call, Sent
from smtverify.calculus.parts import Item
from smtverify.calculus.tree import Tree
from smtverify.support.budget import Budget

V = TypeVar("V", bound=Hashable)

_FEWEST_ITEMS = 20
_FEWEST_ALIKE = 8


def is_repetitive(tree: Tree, items: Collection[Item]) -> bool:
    """Do so many items share a shape that it pays to work on shapes and not on items?"""
    if len(items) < _FEWEST_ITEMS:
        return False
    enough = max(_FEWEST_ALIKE * len(items), _FEWEST_ITEMS**2)
    outlines = Counter([_outline(part) for part, _ in items])
    if sum([count * count for count in outlines.values()]) < enough:
        return False
    counts: Counter[Shape] = Counter()
    pairs = 0
    for part, _ in items:
        counts[shape := shape_of(part, tree)[0]] += 1
        pairs += 2 * counts[shape] - 1
        if pairs >= enough:
            return True
    return False


def _outline(part: Sent | Call) -> Hashable:
    """Coarser than the shape, and far quicker to get."""
    if isinstance(part, Call):
        return part.name
    if isinstance(part.term, str):
        return None
    inner = [
        each[0] if not isinstance(each, str) else "#" in each or each for each in part.term[1:]
    ]
    return part.term[0], *inner


def refine(edges: Sequence[tuple[int, tuple[int, ...]]], budget: Budget) -> dict[int, int]:
    """Colour refinement: split the vertices until those of one colour have like neighbourhoods.

    The largest piece of a class keeps its colour, and only edges at a new colour are looked at
    again, so it takes O(n log n). Isomorphic graphs get the same colours. Colours only guide:
    nothing is concluded from two being equal.
    """
    incident: dict[int, list[int]] = {}
    for number, (_, vertices) in enumerate(edges):
        for vertex in vertices:
            incident.setdefault(vertex, []).append(number)
    colours = dict.fromkeys(incident, 0)
    classes = [set(incident)]
    changed = list(incident)
    while changed:
        news: dict[int, list[tuple[int, int, tuple[int, ...]]]] = {}
        stale = {number for vertex in changed for number in incident[vertex]}
        budget.tick(1 + len(stale) // 8)
        for number in stale:
            label, vertices = edges[number]
            around = tuple([colours[vertex] for vertex in vertices])
            for at, vertex in enumerate(vertices):
                news.setdefault(vertex, []).append((label, at, around))
        splits: dict[int, dict[tuple[object, ...], set[int]]] = {}
        for vertex, seen in news.items():
            seen.sort()
            splits.setdefault(colours[vertex], {}).setdefault(tuple(seen), set()).add(vertex)
        changed = []
        for colour, split in sorted(splits.items()):
            pieces = [classes[colour], *[split[key] for key in sorted(split)]]
            pieces[0].difference_update(*pieces[1:])
            classes[colour] = max(pieces, key=len)
            for piece in pieces:
                if piece and piece is not classes[colour]:
                    colours.update(dict.fromkeys(piece, len(classes)))
                    classes.append(piece)
                    changed += piece
    return colours


def depth_first(starts: Iterable[V], groups: Iterable[Sequence[V]]) -> list[V]:
    """All of `starts`, each next to one that shares a group with it. Earlier ones go first."""
    rank = {vertex: at for at, vertex in enumerate(starts)}
    neighbours: dict[V, list[V]] = {vertex: [] for vertex in rank}
    for group in groups:
        for vertex in group:
            neighbours[vertex] += group
    order: dict[V, None] = {}
    pending = list(rank)[::-1]
    while pending:
        vertex = pending.pop()
        if vertex not in order:
            order[vertex] = None
            unseen = [each for each in neighbours[vertex] if each not in order]
            pending += sorted(unseen, key=rank.__getitem__, reverse=True)
    return list(order)
