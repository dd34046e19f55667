"""Equal parts of a limit, found by canonical forms, however they are spelt and ordered.

Take some vertices of the limit's graph as fixed. The edges then fall into *parts* that share no
other vertex. The *form* of a part lists all its edges, with its own vertices numbered and the fixed
ones as they are. So two parts with one form can trade places, and the limit stays the same.

Colours choose what to fix and how to number. A poor choice can miss that two parts are equal, but
cannot make them seem so.
"""

from __future__ import annotations

import itertools
from collections import Counter
from collections.abc import Collection, Hashable, Iterable, Iterator, Mapping
from functools import cached_property

from smtverify.calculus.graph import Vertex, edges_of, numbered
from smtverify.calculus.likeness import depth_first, refine
from smtverify.calculus.parts import Item
from smtverify.calculus.tree import Block, Tree
from smtverify.support.budget import Budget
from smtverify.support.graphs import Groups
from smtverify.support.tuples import NamedTuple

Member = Vertex | int  # a bound name, a block, or the index of an item
_Address = tuple[Member, tuple[tuple[int, int], ...]]
_CHOSEN = -1  # the label of an edge that sets one vertex apart
_ROTATIONS_TRIED = 3

MANY = 7  # so many equal parts are shown, and checked, as one part with a count


class Part(NamedTuple):
    """`groups` has the parts that are left once its most distinctive vertices are fixed.

    The parts of one group are equal, and their vertices and edges correspond in order.
    """

    vertices: list[int]
    edges: list[int]
    groups: list[list[Part]]


class Symmetry:
    """Permutations of a limit's names, blocks and items that keep it the same. Not all of them."""

    def __init__(
        self, tree: Tree, items: Mapping[int, Item], budget: Budget, marked: Collection[Block] = ()
    ) -> None:
        edges = edges_of(tree, items, marked)
        self._budget = budget
        self._items = [edge.item for edge in edges]
        self._edges, self._vertices = numbered(edges)
        self._colours = refine(self._edges, budget)
        self._labels: dict[Hashable, int] = {}
        self._rotations: list[tuple[Part, Part]] = []
        self._is_choosing = False
        everything = list(range(len(self._vertices)))
        self.whole = self._split(list(range(len(edges))), everything, self._distinct(everything))

    def members(self, part: Part) -> list[Member]:
        """In an order in which those of equal parts correspond."""
        items = [self._items[edge] for edge in part.edges]
        return [*[self._vertices[v] for v in part.vertices], *[i for i in items if i is not None]]

    def groups(self, part: Part | None = None) -> Iterator[list[Part]]:
        """Every group of two or more equal parts, at any depth, outer ones first."""
        for group in (part or self.whole).groups:
            if len(group) > 1:
                yield group
            for each in group:
                yield from self.groups(each) if each.groups else ()

    def is_large(self) -> bool:
        """Are there many items that it exchanges with one another?"""
        sizes = Counter([self.orbit(item) for item in self._items if item is not None])
        return max(sizes.values(), default=0) >= MANY

    def orbit(self, member: Member) -> Hashable:
        """Two members get the same only if some symmetry takes one to the other."""
        return self._orbits.find(member)

    def canonical(self, members: Iterable[Member]) -> list[Hashable]:
        """Two lists get the same only if one symmetry takes each member to its counterpart.

        Equal parts can be permuted freely, so each is numbered by when the list first meets it.
        """
        met: dict[Hashable, dict[int, int]] = {}
        found: list[Hashable] = []
        for member in members:
            first, path = self._addresses.get(member, (member, ()))
            numbers = []
            for depth, (group, copy) in enumerate(path):
                copies = met.setdefault((path[:depth], group), {})
                numbers.append(copies.setdefault(copy, len(copies)))
            found.append((first, *numbers))
        return found

    def swaps(self) -> Iterator[list[tuple[str, str]]]:
        """Symmetries that exchange these pairs of names, and move no other name."""
        pairs: set[tuple[int, ...]] = set()
        for group in self.groups():
            for one, other in itertools.pairwise(group):
                pairs.add((*one.vertices, *other.vertices))
                if swap := self._names_among(zip(one.vertices, other.vertices, strict=True)):
                    yield swap
        for twins in self._twins():
            for pair in itertools.pairwise(twins):
                if pair not in pairs:
                    yield self._names_among([pair])

    def _names_among(self, pairs: Iterable[tuple[int, int]]) -> list[tuple[str, str]]:
        both = [(self._vertices[one], self._vertices[other]) for one, other in pairs]
        return [
            (one, other) for one, other in both if isinstance(one, str) and isinstance(other, str)
        ]

    def _twins(self) -> list[list[int]]:
        """Names that can trade places though they are no parts of their own, as in a clique."""
        incident: dict[int, list[int]] = {}
        for number, (_, vertices) in enumerate(self._edges):
            for vertex in vertices:
                incident.setdefault(vertex, []).append(number)

        def can_swap(one: int, other: int) -> bool:
            edges = [self._edges[number] for number in {*incident[one], *incident[other]}]
            self._budget.tick(len(edges) // 8)
            swap = {one: other, other: one}
            swapped = [(label, tuple([swap.get(v, v) for v in own])) for label, own in edges]
            return Counter(swapped) == Counter(edges)

        candidates: dict[Hashable, list[list[int]]] = {}
        for vertex in self.whole.vertices:
            if isinstance(self._vertices[vertex], str):
                near = frozenset([v for number in incident[vertex] for v in self._edges[number][1]])
                for key in (near, near - {vertex}):
                    classes = candidates.setdefault((key, vertex in key), [])
                    own = next((each for each in classes if can_swap(each[0], vertex)), [])
                    classes += [] if own else [own]
                    own.append(vertex)
        return [each for classes in candidates.values() for each in classes if len(each) > 1]

    @cached_property
    def _addresses(self) -> dict[Member, _Address]:
        """Each member's counterpart in the first of all equal parts, and which copies it is in."""
        numbers = itertools.count()

        def within(part: Part) -> dict[Member, _Address]:
            found: dict[Member, _Address] = {each: (each, ()) for each in self.members(part)}
            for group in part.groups:
                inner = within(group[0])
                if len(group) == 1:
                    found.update(inner)
                    continue
                number, places = next(numbers), [inner[each] for each in self.members(group[0])]
                for copy, each in enumerate(group):
                    for member, (first, path) in zip(self.members(each), places, strict=True):
                        found[member] = first, ((number, copy), *path)
            return found

        return within(self.whole)

    @cached_property
    def _orbits(self) -> Groups:
        orbits = Groups()
        for member, (first, _) in self._addresses.items():
            orbits.join(member, first)
        for one, other in self._rotations:
            for pair in zip(self.members(one), self.members(other), strict=True):
                orbits.join(*pair)
        return orbits

    def _distinct(self, vertices: list[int]) -> list[int]:
        """Those with a colour of their own, in its order."""
        colours = self._colours
        counts = Counter([colours[vertex] for vertex in vertices])
        return sorted([v for v in vertices if counts[colours[v]] == 1], key=colours.__getitem__)

    def _form(self, part: Part) -> Hashable:
        own = {vertex: ~at for at, vertex in enumerate(part.vertices)}
        edges = [self._edges[number] for number in part.edges]
        return tuple([(label, *[own.get(v, v) for v in vertices]) for label, vertices in edges])

    def _split(self, edges: list[int], vertices: list[int], fixed: list[int]) -> Part:
        """The part of these edges and vertices, with the rest of it grouped around the fixed."""
        self._budget.tick(1 + len(edges) // 4)
        by_form: dict[Hashable, list[Part]] = {}
        for own_edges, own in self._components(edges, set(vertices).difference(fixed)):
            part = self._connected(own_edges, own) if own else Part([], own_edges, [])
            by_form.setdefault(self._form(part), []).append(part)

        def colours(group: list[Part]) -> list[tuple[int, ...]]:
            own = [self._edges[number] for number in group[0].edges]
            return [(label, *[self._colours[v] for v in ends]) for label, ends in own]

        groups = sorted(by_form.values(), key=colours)
        parts = [part for group in groups for part in group]
        inner = [vertex for part in parts for vertex in part.vertices]
        return Part([*fixed, *inner], [number for part in parts for number in part.edges], groups)

    def _components(self, edges: list[int], free: set[int]) -> list[tuple[list[int], list[int]]]:
        """The edges that free vertices hold together, each with those vertices."""
        if not free:
            return [([number], []) for number in edges]
        joined = Groups()
        ends = [[vertex for vertex in self._edges[number][1] if vertex in free] for number in edges]
        for own in ends:
            for vertex in own[1:]:
                joined.join(vertex, own[0])
        found: dict[Hashable, tuple[list[int], dict[int, None]]] = {}
        for number, own in zip(edges, ends, strict=True):
            numbers, vertices = found.setdefault(joined.find(own[0]) if own else ~number, ([], {}))
            numbers.append(number)
            vertices.update(dict.fromkeys(own))
        return [(numbers, list(vertices)) for numbers, vertices in found.values()]

    def _connected(self, edges: list[int], vertices: list[int]) -> Part:
        """Where no vertex stands out, as in a cycle, one is chosen.

        If choosing another gives the same form, that is a symmetry too, such as a rotation.
        """
        if fixed := self._distinct(vertices):
            return self._split(edges, vertices, fixed)
        colours = {vertex: self._colours[vertex] for vertex in vertices}
        counts = Counter(colours.values())
        first = min(vertices, key=lambda vertex: (counts[colours[vertex]], colours[vertex]))
        ends = [[v for v in self._edges[number][1] if v in colours] for number in edges]
        near = [v for own in ends if first in own for v in own] + depth_first(
            [first, *(v for v in vertices if v != first)], ends
        )
        others = [v for v in dict.fromkeys(near) if v != first and colours[v] == colours[first]]
        is_outermost, self._is_choosing = not self._is_choosing, True
        tries = []
        for chosen in (*others[: _ROTATIONS_TRIED if is_outermost else 0], first):
            self._colours.update(colours)
            self._set_apart(chosen, edges, colours)
            tries.append(self._split(edges, vertices, self._distinct(vertices)))
        self._is_choosing = not is_outermost
        part = tries.pop()
        self._rotations += [(part, each) for each in tries if self._form(each) == self._form(part)]
        return part

    def _set_apart(self, chosen: int, edges: list[int], free: Collection[int]) -> None:
        """Colour the free vertices anew, by where they lie from the chosen one."""
        local: list[tuple[int, tuple[int, ...]]] = [(_CHOSEN, (chosen,))]
        for label, vertices in map(self._edges.__getitem__, edges):
            key = label, *[(self._colours[vertex], vertex in free) for vertex in vertices]
            own = tuple([vertex for vertex in vertices if vertex in free])
            local.append((self._labels.setdefault(key, len(self._labels)), own))
        self._colours.update(refine(local, self._budget))
