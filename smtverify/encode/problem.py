"""Inclusion as a constraint problem, before any encoding. `encodings/README.md` has the proof.

Each left name takes a right binder and lies in some copy of that binder's block. Options ask
for names to share copies; injection and replication ask for them not to.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from typing import NamedTuple

from smtverify.calculus.limits import Call, Sent
from smtverify.calculus.terms import Term
from smtverify.calculus.tree import Block, Copy, Tree
from smtverify.encode.needs import UNMET, Need, Needs, Seat

Consumed = tuple[tuple[Copy, Term], ...]  # right calls that a step uses up, as the limit has them
ANY_NEW_COPY = "a new copy"  # the place of a call that competes with no other


class Rules(NamedTuple):
    """The parts of embedding. Explanations switch them off one at a time."""

    injection: bool = True
    counting: bool = True
    replication: bool = True
    sharing: bool = True


EXACT = Rules()
FOLDED = Rules(False, False, False, False)


class Item(NamedTuple):
    """A message or call of the left limit, and the left block that it is in."""

    part: Sent | Call
    scope: Block


def items_of(left: Tree) -> list[Item]:
    return [Item(part, scope) for scope, body in left.blocks.items() for part in body.parts()]


class Element(NamedTuple):
    """What one selector literal switches on. Equal items of one scope are one element."""

    items: int  # a bit for each item, by its index
    needs: tuple[Need, ...]


class Problem:
    """`consumed` is given for incorporation, where the left may only take new copies and those."""

    def __init__(
        self,
        left: Tree,
        items: Iterable[tuple[int, Item]],
        needs: Needs,
        rules: Rules = EXACT,
        consumed: Consumed | None = None,
    ) -> None:
        self.needs = needs
        self.rules = rules
        self.consumed = consumed
        self.scope: dict[str, Block] = dict(left.home)
        self._seat_depths: dict[str, int] = {ANY_NEW_COPY: -1}
        groups: dict[tuple[Block, Term, bool], list[tuple[int, Item]]] = {}
        for index, item in items:
            key = item.scope, item.part.term, isinstance(item.part, Call)
            groups.setdefault(key, []).append((index, item))
        self.elements = [element for group in groups.values() for element in self._elements(group)]

    def depth(self, binder: str) -> int:
        """How many blocks lie around a right binder or seat; -1 if it is never used up."""
        if binder in self._seat_depths:
            return self._seat_depths[binder]
        return len(self.needs.tree.home.get(binder, ()))

    def is_replicated(self, scope: Block) -> bool:
        return self.rules.replication and (bool(scope) or self.consumed is not None)

    def is_exclusive(self, name: str) -> bool:
        """Is it an error for two such names to take one binder in one copy?"""
        return self.rules.injection if "#" in name else self.rules.counting

    def _elements(self, group: list[tuple[int, Item]]) -> Iterator[Element]:
        part, scope = group[0][1]
        bits = sum(1 << index for index, _ in group)
        if isinstance(part, Sent):
            yield Element(bits, self.needs.sent(part.term))
        elif self.needs.has_wild_sites(part.name) and not self.needs.merging:
            for index, _ in group:
                yield Element(1 << index, (self._contested_call(f"call {index}", part, scope),))
        else:
            # Only equal calls can want one seat, so it is enough to count.
            seats = self.needs.seats(part)
            if len(group) > 2:  # one call more than any seat holds is all that can be to blame
                most = max([seat.site.times for seat in seats], default=0)
                bits = sum(1 << index for index, _ in group[: most + 1])
            options = [seat.option for seat in seats if self._has_room(seat, scope, len(group))]
            yield Element(bits, (Need(options) if options else UNMET,))

    def _room(self, seat: Seat, scope: Block) -> float:
        """How many calls of this left scope can take the seat."""
        anchor = seat.anchor
        if anchor is None or self.needs.merging:
            return float("inf")
        if isinstance(anchor, str):
            inherited = self.is_replicated(scope) and self.scope[anchor] != scope
            return 0 if inherited else seat.site.times
        if self.consumed is not None and not scope:
            return self.consumed.count((anchor, seat.site.term))
        return 0 if self.is_replicated(scope) else seat.site.times

    def _has_room(self, seat: Seat, scope: Block, wanted: int) -> bool:
        return self._room(seat, scope) >= (wanted if self.rules.counting else 1)

    def _contested_call(self, name: str, call: Call, scope: Block) -> Need:
        """Wildcards let different calls want one seat, so the call is placed as a name is."""
        self.scope[name] = scope
        options = []
        for seat in self.needs.seats(call):
            option, site, anchor = seat
            room = self._room(seat, scope)
            if room == float("inf"):
                options.append(option._replace(places=(*option.places, (name, ANY_NEW_COPY))))
                continue
            links = option.links
            if isinstance(anchor, str):
                links = (*links, (name, anchor, len(site.block)))
            for number in range(int(room)):
                label = f"call {site.number}.{number}"
                if not isinstance(anchor, str):
                    label += "".join(f"/{each}" for _, each in anchor or ())
                self._seat_depths[label] = len(site.block) if isinstance(anchor, str) else 0
                options.append(option._replace(places=(*option.places, (name, label)), links=links))
        return Need(options)
