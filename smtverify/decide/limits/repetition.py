"""Inclusion of a left limit in which many items have one shape, before any formula is built.

The formula for N such items among N has N * N matches. Here the same question is settled, where it
can be, by reasoning that takes about linear time. Where it cannot, the solver decides.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from functools import cached_property

from smtverify.calculus.graph import Edge, edges_of
from smtverify.calculus.likeness import depth_first
from smtverify.calculus.parts import Item, Subset, items_of, subset_of
from smtverify.calculus.symmetry import Symmetry
from smtverify.calculus.tree import Tree
from smtverify.decide.limits.target import Target
from smtverify.encode.greedy import Greedy, Likeness, by_edges, by_refinement, by_shapes
from smtverify.encode.neighbourhoods import Neighbourhoods, NoRoomError
from smtverify.encode.problem import Problem
from smtverify.encode.proposal import Proposal
from smtverify.encode.room import count_binders, count_parts, try_each_orbit
from smtverify.encode.walks import compare_walks
from smtverify.support.budget import Budget

_FEW_COPIES = (1, 3)
_LAST_EFFORT = 16  # times the usual work; the formula that comes next costs far more


class RightGraph:
    """What is worked out once for a right limit."""

    def __init__(self, target: Target) -> None:
        self.edges: list[Edge] = edges_of(target.tree, dict(enumerate(items_of(target.tree))))

    @cached_property
    def rank(self) -> dict[str, int]:
        """Neighbours side by side, so that taking the first free binder leaves no gaps."""
        groups = [[v for v in edge.vertices if isinstance(v, str)] for edge in self.edges]
        degrees: dict[str, int] = {}
        for group in groups:
            for name in group:
                degrees[name] = degrees.get(name, 0) + 1
        order = depth_first(sorted(degrees, key=degrees.__getitem__), groups)
        return {name: rank for rank, name in enumerate(order)}


def proposals(
    problem: Problem, left: Tree, items: Mapping[int, Item], target: Target
) -> Iterator[Proposal]:
    """Guesses at an embedding, until one is taken. Raises `NoRoomError` if there can be none."""
    if RightGraph not in target.memo:
        target.memo[RightGraph] = RightGraph(target)
    right: RightGraph = target.memo[RightGraph]
    near = Neighbourhoods(problem, left, items, right.rank)
    try:
        if not target.limit.blocks:  # where counting is cheap, and often all that is needed
            count_binders(near)
    except NoRoomError:
        compare_walks(near)  # these three find reasons that are local, and so make smaller cores
        count_parts(near)
        near.refine()
        raise
    compare_walks(near)
    whole = dict(enumerate(items_of(left)))
    if len(items) + 1 == len(whole):
        # A core with one item cut out: with its ends at the ends, rotation has room at the cut.
        as_if_whole = by_shapes(edges_of(left, whole), right.edges)
        if proposal := Greedy(near, [as_if_whole]).proposal():
            yield proposal
    edges = edges_of(left, items)
    similar = by_edges(edges, right.edges)
    equal = by_refinement(edges, right.edges, target.knowledge.budget)
    if proposal := Greedy(near, [equal, similar]).proposal():
        yield proposal
    count_parts(near)
    if proposal := Greedy(near, [by_shapes(edges, right.edges)]).proposal():
        yield proposal
    for allowance in (near.allowance, _LAST_EFFORT * near.allowance):
        near.allowance = allowance
        is_complete = near.refine()
        if proposal := Greedy(near, [equal, similar]).proposal():
            yield proposal
        binders = count_binders(near)
        count_parts(near)
        counted = Likeness(binders, {binder: binder for binder in binders.values()})
        greedy = Greedy(near, [counted, similar])
        if proposal := greedy.proposal():
            yield proposal
        for name in [n for n in greedy.order if "#" in n and len(near.domains[n]) > 1][:1]:
            try_each_orbit(near, name, target.symmetry.orbit)
        if is_complete:
            return


def with_few_copies(left: Tree, items: Mapping[int, Item], budget: Budget) -> Iterator[Subset]:
    """The items with only the first few of all equal parts, if that leaves far fewer."""
    symmetry = Symmetry(left, items, budget)
    for count in _FEW_COPIES:
        spare = {m for g in symmetry.groups() for part in g[count:] for m in symmetry.members(part)}
        kept = [index for index in items if index not in spare]
        if 2 * len(kept) <= len(items):
            yield subset_of(kept)
