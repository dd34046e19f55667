"""For each left message and call, the ways in which the right limit can provide it."""

from __future__ import annotations

from typing import NamedTuple

from smtverify.calculus.limits import Call
from smtverify.calculus.terms import (
    PAIR,
    XOR,
    Term,
    atoms,
    components,
    constructors,
    has_wildcard,
    is_bound,
)
from smtverify.calculus.tree import Block, Copy, deepest
from smtverify.intruder.align import Aligner, Alignment, alternatives
from smtverify.intruder.knowledge import Knowledge

Node = str | Copy  # a left name, or a copy of a right block that is already in use
Place = tuple[str, str]  # a left name takes this right binder
Link = tuple[Node, Node, int]  # the two lie in one copy, down to this depth
Refusal = tuple[Term, list[Place], list[Link]]  # a guess that is wrong under these choices


class Option(NamedTuple):
    """One way to meet a need: all of this must hold."""

    places: tuple[Place, ...] = ()
    links: tuple[Link, ...] = ()
    parts: tuple[Need, ...] = ()
    guess: Term | None = None  # a sum, or a call with one, that is tested after solving


class Need:
    """Met if one of its options is. Needs are shared, and compared by identity."""

    __slots__ = ("options",)

    def __init__(self, options: list[Option]) -> None:
        self.options = options


MET = Need([Option()])
UNMET = Need([])


class Site(NamedTuple):
    """A call of the right limit: where it is, and how often it stands there."""

    number: int
    block: Block
    call: Call
    term: Term
    times: int


class Seat(NamedTuple):
    """A way for a left call to be a right call."""

    option: Option
    site: Site
    anchor: Node | None  # what fixes the copy of the call; None if any new copy will do


def sites_of(knowledge: Knowledge) -> dict[str, list[Site]]:
    found: dict[tuple[Block, Term], Site] = {}
    for block, body in knowledge.tree.blocks.items():
        for call in body.calls:
            site = found.get((block, call.term)) or Site(len(found), block, call, call.term, 0)
            found[block, call.term] = site._replace(times=site.times + 1)
    by_name: dict[str, list[Site]] = {}
    for site in found.values():
        by_name.setdefault(site.call.name, []).append(site)
    return by_name


class Needs:
    """Works out needs against one right limit, and remembers them.

    With `pinned`, a left name that the right limit owns stands for itself, in its own copy.
    With `merging`, several left names may be one; with `onto_globals`, even a global one.
    """

    def __init__(
        self,
        knowledge: Knowledge,
        sites: dict[str, list[Site]],
        pinned: bool = False,
        merging: bool = False,
        onto_globals: bool = False,
    ) -> None:
        self.knowledge = knowledge
        self.tree = knowledge.tree
        self.sites = sites
        self.pinned = pinned
        self.merging = merging
        self.onto_globals = onto_globals
        self._aligner = Aligner(self._may_be, self._known, knowledge.budget)
        self._loose: dict[str, bool] = {}
        self._messages: dict[Term, Need] = {}
        self._sent: dict[Term, tuple[Need, ...]] = {}
        self._seats: dict[Term, list[Seat]] = {}
        self._wild: dict[str, bool] = {}

    def is_loose(self, name: str) -> bool:
        """Is the solver to choose what this left name stands for?"""
        loose = self._loose.get(name)
        if loose is None:
            loose = is_bound(name) and not (self.pinned and self.tree.owns(name))
            self._loose[name] = loose
        return loose

    def loose_names(self, term: Term) -> list[str]:
        return [name for name in atoms(term) if self.is_loose(name)]

    def has_wild_sites(self, name: str) -> bool:
        if name not in self._wild:
            self._wild[name] = has_wildcard(*[site.term for site in self.sites.get(name, ())])
        return self._wild[name]

    def sent(self, term: Term) -> tuple[Need, ...]:
        """The needs of a whole message: one for each part of a tuple and each reading of `x*`."""
        if term not in self._sent:
            budget = self.knowledge.budget
            pieces = [each for part in components(term) for each in alternatives(part, budget)]
            self._sent[term] = tuple([n for n in map(self.message, pieces) if n is not MET])
        return self._sent[term]

    def message(self, term: Term) -> Need:
        need = self._messages.get(term)
        if need is None:
            need = self._messages[term] = self._message(term)
        return need

    def seats(self, call: Call) -> list[Seat]:
        term = call.term
        seats = self._seats.get(term)
        if seats is None:
            seats = self._seats[term] = self._find_seats(call)
        return seats

    def _may_be(self, name: str, binder: str) -> bool:
        if self.is_loose(name):
            return self.onto_globals or "#" in binder
        return self.tree.fold(name) == binder

    def _known(self, term: Term) -> bool | None:
        return None if self.loose_names(term) else self.knowledge.derivable(term)

    def _message(self, term: Term) -> Need:
        knowledge = self.knowledge
        knowledge.budget.tick()
        known = self._known(term)
        if known is not None:
            return MET if known else UNMET
        if isinstance(term, str):
            return Need([Option(((term, b),)) for b in knowledge.names if self._may_be(term, b)])
        if term[0] != PAIR and self._must_guess(term):
            return Need([self._guess(term)])
        options = []
        parts = self._all(list(term[1:]))
        if parts is not None:
            options.append(Option(parts=parts))
        fixed_key = isinstance(term[-1], str) and not self.is_loose(term[-1])
        for template in knowledge.templates_like(term, fixed_key):
            for alignment in self._aligner.align(term, template):
                if (placed := self._place(alignment)) is not None:
                    options.append(placed[0])
        return Need(options)

    def _must_guess(self, term: Term) -> bool:
        """Sums add up across copies, and merging names makes summands cancel anywhere."""
        if self.merging:
            return self.knowledge.theory.has_xor and XOR in constructors(term)
        return term[0] == XOR and bool(self.knowledge.sums)

    def _guess(self, term: Term) -> Option:
        # Without merging no name can cancel, so each must be one that the intruder has seen.
        terms = list(self.knowledge.facts)
        if self.merging:
            terms = [*self.tree.limit.terms(), *self.knowledge.theory.global_names]
        parts = [
            Need([Option(((name, b),)) for b in atoms(*terms) if self._may_be(name, b)])
            for name in self.loose_names(term)
        ]
        return Option(parts=tuple(parts), guess=term)

    def _all(self, terms: list[Term]) -> tuple[Need, ...] | None:
        needs = []
        for term in terms:
            need = self.message(term)
            if not need.options:
                return None
            if need is not MET:
                needs.append(need)
        return tuple(needs)

    def _find_seats(self, call: Call) -> list[Seat]:
        term = call.term
        sites = self.sites.get(call.name, [])
        budget = self.knowledge.budget
        budget.tick(1 + len(sites) // 4)
        if sites and self.merging and self._must_guess(term) and self.loose_names(term):
            return [Seat(self._guess(term), sites[0], None)]
        seats = []
        for site in sites:
            for alignment in self._aligner.align(term, site.term):
                if (placed := self._place(alignment)) is not None:
                    option, anchor, depth = placed
                    seats.append(Seat(option, site, anchor if depth == len(site.block) else None))
        return seats

    def _place(self, alignment: Alignment) -> tuple[Option, Node, int] | None:
        """The option for an alignment, with its innermost name or copy and how deep that lies."""
        pairs, holes = alignment
        home = self.tree.home
        places: dict[str, str] = {}
        pins = []
        anchor: Node = ()
        reach = 0
        for name, binder in pairs:
            if not self.is_loose(name):
                if "#" in name:
                    pins.append(self.tree.copy_of(name))
            elif places.setdefault(name, binder) != binder:
                return None
            elif (depth := len(home.get(binder, ()))) > reach:
                anchor, reach = name, depth
        pin = deepest(pins)
        parts = self._all(holes) if holes else ()
        if pin is None or parts is None:
            return None
        links: list[Link] = []
        if reach:
            for name, binder in places.items():
                if name != anchor and (depth := len(home.get(binder, ()))):
                    links.append((anchor, name, depth))
            if pin:
                if any(len(home[binder]) <= len(pin) for binder in places.values()):
                    return None  # a new name cannot lie in a copy that is in use
                links.append((anchor, pin, len(pin)))
        elif pin:
            anchor, reach = pin, len(pin)
        return Option(tuple(places.items()), tuple(links), parts), anchor, reach
