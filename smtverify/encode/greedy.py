"""Tries to place a large left limit name by name, in about linear time.

It is a guess. What it finds still has to pass the direct test, and if it finds nothing, that shows
nothing.
"""

from __future__ import annotations

import itertools
from collections import Counter
from collections.abc import Hashable, Iterator, Mapping, Sequence

from smtverify.calculus.graph import Edge, numbered
from smtverify.calculus.likeness import depth_first, refine
from smtverify.encode.needs import Link
from smtverify.encode.neighbourhoods import Domain, Neighbourhoods, Use
from smtverify.encode.proposal import Proposal
from smtverify.support.budget import Budget
from smtverify.support.graphs import Groups
from smtverify.support.tuples import NamedTuple

_SHORT_LIST = 6
_WORK_PER_PLACE = 6
_NONE: Domain = {}


class Likeness(NamedTuple):
    """Colours for both limits: a left name would like a binder of its own colour."""

    left: Mapping[str, Hashable]
    right: Mapping[str, Hashable]


def by_edges(left: Sequence[Edge], right: Sequence[Edge]) -> Likeness:
    """Alike if they stand at the same places in the same shapes, such as the ends of two chains."""
    colours: dict[Hashable, int] = {}

    def colouring(edges: Sequence[Edge]) -> dict[str, int]:
        places: dict[str, list[int]] = {}
        for label, vertices, _ in edges:
            for at, vertex in enumerate(vertices):
                if isinstance(vertex, str):
                    place = colours.setdefault((label, at), len(colours))
                    places.setdefault(vertex, []).append(place)
        return {
            n: colours.setdefault(tuple(sorted(own)), len(colours)) for n, own in places.items()
        }

    return Likeness(colouring(left), colouring(right))


def by_shapes(left: Sequence[Edge], right: Sequence[Edge]) -> Likeness:
    """The same, whatever blocks they lie in, and whatever other shapes the right limit has."""

    def plain(edges: Sequence[Edge]) -> list[Edge]:
        return [
            Edge(label[0], vertices)
            for label, vertices, item in edges
            if item is not None and isinstance(label, tuple)
        ]

    own = plain(left)
    shapes = {edge.label for edge in own}
    return by_edges(own, [edge for edge in plain(right) if edge.label in shapes])


def by_refinement(left: Sequence[Edge], right: Sequence[Edge], budget: Budget) -> Likeness:
    """Alike if their neighbourhoods are, however far out: as in parts that are equal."""
    sides = [numbered(left), numbered(right)]
    labels: dict[Hashable, int] = {}
    both = [
        (labels.setdefault(edge.label, len(labels)), tuple([2 * v + side for v in vertices]))
        for side, edges in enumerate((left, right))
        for edge, (_, vertices) in zip(edges, sides[side][0], strict=True)
    ]
    # Refinement cannot tell cycles of two lengths apart, but the sizes of their parts do.
    parts = Groups()
    for _, vertices in both:
        for vertex in vertices[1:]:
            parts.join(vertex, vertices[0])
    part_of = {vertex: parts.find(vertex) for _, vertices in both for vertex in vertices}
    sizes = Counter(part_of.values())
    colours = {v: (c, sizes[part_of[v]]) for v, c in refine(both, budget).items()}
    return Likeness(
        *[
            {v: colours[2 * at + side] for at, v in enumerate(vertices) if isinstance(v, str)}
            for side, (_, vertices) in enumerate(sides)
        ]
    )


class Greedy:
    """Depth-first search with an allowance. Each of `likenesses` is tried before the next."""

    def __init__(self, near: Neighbourhoods, likenesses: Sequence[Likeness]) -> None:
        self._near = near
        self._problem = near.problem
        self._likenesses = likenesses
        self._work = 0
        self._binders: dict[str, str] = {}
        self._copies: dict[str, tuple[str, ...]] = {}  # at each depth, the first name in its copy
        self._taken: set[tuple[str, ...]] = set()
        self._lists: dict[tuple[int, int], dict[Hashable, list[str]]] = {}
        self._resume: dict[Hashable, int] = {}
        self._rows = {id(use): near.rows(use) for use in near.uses if len(use.names) > 1}
        self.order = self._ordered()

    def _ordered(self) -> list[str]:
        """Outer names first, and then those with few likely candidates; then their neighbours.

        Among equals a large part goes first, since small ones still fit in what it leaves.
        """
        near = self._near
        parts = Groups()
        for use in near.uses:
            for name in use.names[1:]:
                parts.join(name, use.names[0])
        sizes = Counter(map(parts.find, near.domains))
        counts = [Counter(likeness.right.values()) for likeness in self._likenesses]

        def urgency(name: str) -> tuple[int, ...]:
            size = len(near.domains[name])
            alike = [
                own[each.left.get(name)] for own, each in zip(counts, self._likenesses, strict=True)
            ]
            fewest = min([size, *filter(None, alike)])
            depth = len(self._problem.scope[name])
            return depth, size > 1, not alike[0], fewest, size, -sizes[parts.find(name)]

        return depth_first(sorted(near.domains, key=urgency), [use.names for use in near.uses])

    def proposal(self) -> Proposal | None:
        """None if the choices or the allowance run out."""
        order = self.order
        allowance = _WORK_PER_PLACE * sum(map(len, self._near.uses_of.values())) + self._near.size
        choices: list[Iterator[bool]] = []
        while len(self._binders) < len(order):
            if len(choices) == len(self._binders):
                choices.append(self._choices(order[len(choices)]))
            if not next(choices[-1], False):
                choices.pop()
                if not choices:
                    return None
                del self._binders[order[len(choices) - 1]]
            if self._work > allowance:
                return None
        links = [
            link for use in self._near.uses if len(use.names) > 1 for link in self._links(use) or ()
        ]
        return Proposal(self._binders, list(dict.fromkeys(links)), [])

    def _choices(self, name: str) -> Iterator[bool]:
        """Gives the name each binder in turn that suits the names before it."""
        problem, binders = self._problem, self._binders
        domain = self._near.domains[name]
        complete, beside, pools = self._surroundings(name)
        for binder in self._candidates(name, pools, beside):
            self._work += 1
            problem.needs.knowledge.budget.tick()
            if binder not in domain:
                continue
            depth = problem.depth(binder)
            copy = self._copy(name, binder, depth, beside) if depth > 0 else ()
            slot = binder, *copy[-1:]
            is_exclusive = depth >= 0 and problem.is_exclusive(name)
            if is_exclusive and slot in self._taken:
                continue
            is_inherited = copy and len(problem.scope[copy[-1]]) < len(problem.scope[name])
            if is_inherited and problem.rules.replication:
                continue
            binders[name], self._copies[name] = binder, copy
            if any(self._links(use) is None for use in complete):
                del binders[name]
                continue
            self._taken.update([slot] if is_exclusive else ())
            yield True
            self._taken.difference_update([slot] if is_exclusive else ())

    def _surroundings(self, name: str) -> tuple[list[Use], list[tuple[str, Domain]], list[Domain]]:
        """The uses that it completes, what is beside each placed neighbour, and where to look."""
        complete, beside, certain = [], [], []
        for number in self._near.uses_of[name]:
            use = self._near.uses[number]
            placed = [(at, other) for at, other in enumerate(use.names) if other in self._binders]
            self._work += 1
            if placed:
                rows, own = self._rows[id(use)], use.names.index(name)
                complete += [use] if len(placed) + 1 == len(use.names) else []
                for at, other in placed:
                    pool = rows.beside(at, own).get(self._binders[other], _NONE)
                    beside.append((other, pool))
                    certain += [pool] if at in rows.together and own in rows.together else []
        if certain:
            return complete, beside, [min(certain, key=len)]
        return complete, beside, [*[pool for _, pool in beside[:1]], self._near.domains[name]]

    def _copy(
        self, name: str, binder: str, depth: int, beside: list[tuple[str, Domain]]
    ) -> tuple[str, ...]:
        """The copy that it has to share with a neighbour, and new ones from there down."""
        chains = [self._copies[other][:depth] for other, pool in beside if binder in pool]
        shared = max(chains, key=len, default=())
        return shared + (name,) * (depth - len(shared))

    def _candidates(
        self, name: str, pools: list[Domain], beside: list[tuple[str, Domain]]
    ) -> Iterator[str]:
        """The likeliest first. A long list goes on from where the last such name left it."""
        colours = [likeness.left.get(name) for likeness in self._likenesses]
        undo = []
        for pool in pools:
            if len(pool) <= _SHORT_LIST:
                pairs = list(zip(self._likenesses, colours, strict=True))
                yield from sorted(pool, key=lambda b: [by.right.get(b) != c for by, c in pairs])
                continue
            around = [self._copies[other][-1:] for other, own in beside[:4] if own is pool]
            for level, colour in enumerate([*colours, None]):
                binders = self._by_colour(pool, level).get(colour)
                if binders is None:
                    continue
                key = id(binders), id(self._near.domains[name]), colours[-1], *around
                start = self._resume.get(key, 0)
                rest = range(start) if level == len(colours) else ()
                for at in itertools.chain(range(start, len(binders)), rest):
                    self._resume[key] = at
                    yield binders[at]
                if level < len(colours):
                    self._resume[key] = len(binders)
                undo.append((key, start))
        self._resume.update(undo[::-1])

    def _by_colour(self, pool: Domain, level: int) -> dict[Hashable, list[str]]:
        """Past the last likeness, all have the colour None."""
        if (id(pool), level) not in self._lists:
            lists = self._lists[id(pool), level] = {}
            colours = self._likenesses[level].right if level < len(self._likenesses) else {}
            for binder in pool:
                lists.setdefault(colours.get(binder), []).append(binder)
        return self._lists[id(pool), level]

    def _links(self, use: Use) -> list[Link] | None:
        """Those of the first row that suits the binders chosen; None if no row does."""
        rows = use.table.rows_for(tuple([self._binders[name] for name in use.names]))
        if not rows:
            return None
        return [(use.names[i], use.names[j], depth) for row in rows for i, j, depth in row.links]
