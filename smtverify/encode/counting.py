"""Counts before solving, so that the solver never meets a pigeonhole formula."""

from __future__ import annotations

from collections.abc import Hashable, Mapping, Sequence
from typing import TypeVar

from smtverify.encode.constraints import Groups
from smtverify.encode.needs import Need, Node
from smtverify.encode.problem import Element
from smtverify.encode.prune import Pruning

_FEWEST_NAMES_WORTH_COUNTING = 5

Guest = TypeVar("Guest", bound=Hashable)
Chair = TypeVar("Chair", bound=Hashable)


def assign(seats: Mapping[Guest, Sequence[Chair]]) -> dict[Guest, Chair] | list[Guest]:
    """A seat of its own for each guest, or else some guests who have too few between them."""
    taken: dict[Chair, Guest] = {}
    held: dict[Guest, Chair] = {}
    for guest in seats:
        wanted_by: dict[Chair, Guest] = {}
        queue = [guest]
        free: Chair | None = None
        for current in queue:
            free = next((seat for seat in seats[current] if seat not in taken), None)
            if free is not None:
                wanted_by[free] = current
                break
            for seat in seats[current]:
                if seat not in wanted_by:
                    wanted_by[seat] = current
                    queue.append(taken[seat])
        if free is None:
            return queue
        while free is not None:
            mover = wanted_by[free]
            taken[free], held[mover], free = mover, free, held.get(mover)
    return held


def overcrowding(pruning: Pruning, elements: list[Element]) -> int | None:
    """The items to blame, if some names have fewer binders between them than they are many."""
    problem = pruning.problem
    names = [name for name in pruning.domains if problem.is_exclusive(name)]
    if len(names) < _FEWEST_NAMES_WORTH_COUNTING:
        return None
    forced: dict[int, dict[frozenset[Node], int]] = {}
    if problem.rules.sharing:
        for index, element in enumerate(elements):
            for need in element.needs:
                if links := _forced_links(need):
                    forced.setdefault(index, {}).update(links)
    together: dict[int, Groups] = {}

    def seat(name: str, binder: str) -> Hashable:
        depth = problem.depth(binder)
        if depth <= 0:
            return binder, name if depth else None
        if depth not in together:
            together[depth] = Groups()
            for links in forced.values():
                for pair, reach in links.items():
                    if reach >= depth:
                        together[depth].join(*pair)
        return binder, problem.scope[name], together[depth].find(name)

    answer = assign({name: [seat(name, b) for b in pruning.domains[name]] for name in names})
    if isinstance(answer, dict):
        return None
    crowd = set(answer)
    involved = [index for index, own in enumerate(pruning.names) if not crowd.isdisjoint(own)]
    return pruning.blame_for([*involved, *forced])


def _forced_links(need: Need) -> dict[frozenset[Node], int]:
    """The pairs that every option links, each with the least depth."""
    common: dict[frozenset[Node], int] | None = None
    for option in need.options:
        own = {frozenset((one, other)): depth for one, other, depth in option.links}
        common = (
            own if common is None else {p: min(d, own[p]) for p, d in common.items() if p in own}
        )
        if not common:
            break
    return common or {}
