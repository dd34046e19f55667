"""Counts before solving, so that the solver never meets a pigeonhole formula."""

from __future__ import annotations

from collections import Counter
from collections.abc import Hashable, Mapping, Sequence
from typing import TypeVar

from smtverify.encode.constraints import Groups
from smtverify.encode.needs import Need, Node
from smtverify.encode.problem import Element
from smtverify.encode.prune import Pruning

_SMALLEST_CROWD = 6  # the solver refutes a smaller one at once, and with a better core

Guest = TypeVar("Guest", bound=Hashable)
Chair = TypeVar("Chair", bound=Hashable)


def assign(seats: Mapping[Guest, Sequence[Chair]]) -> dict[Guest, Chair] | list[Guest]:
    """A seat of its own for each guest, or else some guests who have too few between them."""
    taken: dict[Chair, Guest] = {}
    held: dict[Guest, Chair] = {}
    # Equal guests share one list of seats. A seat stays taken, so no list is searched twice.
    unseen = {id(own): iter(own) for own in seats.values()}
    for guest in seats:
        searched = set()
        wanted_by: dict[Chair, Guest] = {}
        queue = [guest]
        free: Chair | None = None
        for current in queue:
            own = seats[current]
            if id(own) in searched:
                continue
            searched.add(id(own))
            free = next((seat for seat in unseen[id(own)] if seat not in taken), None)
            if free is not None:
                wanted_by[free] = current
                break
            for seat in own:
                if seat not in wanted_by:
                    wanted_by[seat] = current
                    queue.append(taken[seat])
        if free is None:
            return queue
        while free is not None:
            mover = wanted_by[free]
            taken[free], held[mover], free = mover, free, held.get(mover)
    return held


def seating(pruning: Pruning, elements: list[Element]) -> dict[str, str] | int:
    """A binder for each name such that no two are sure to clash, or else the items to blame."""
    problem = pruning.problem
    names = [name for name in pruning.domains if problem.is_exclusive(name)]
    if len(names) < _SMALLEST_CROWD:
        return {}
    takers = Counter([binder for name in names for binder in pruning.domains[name]])
    busiest = max(takers.values())
    if busiest < _SMALLEST_CROWD and len(names) < 8 * _SMALLEST_CROWD:
        return {}
    forced: dict[int, dict[frozenset[Node], int]] = {}
    if problem.rules.sharing:
        for index, element in enumerate(elements):
            for need in element.needs:
                if links := _forced_links(need):
                    forced.setdefault(index, {}).update(links)
    together: dict[int, Groups] = {}

    def seat(name: str, binder: str) -> tuple[str, Hashable]:
        depth = problem.depth(binder)
        if depth <= 0:
            return binder, name if depth else None
        if depth not in together:
            together[depth] = Groups()
            for links in forced.values():
                for pair, reach in links.items():
                    if reach >= depth:
                        together[depth].join(*pair)
        return binder, (problem.scope[name], together[depth].find(name))

    seats = {}
    for name in names:
        problem.needs.knowledge.budget.tick(len(pruning.domains[name]) // 16)
        seats[name] = [seat(name, binder) for binder in pruning.domains[name]]
    answer = assign(seats)
    if isinstance(answer, dict):
        return {name: binder for name, (binder, _) in answer.items()}
    crowd = set(answer)
    if len(crowd) < _SMALLEST_CROWD and busiest < 2 * _SMALLEST_CROWD:
        return {}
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
