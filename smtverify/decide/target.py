"""A limit made ready to be the right side of many questions."""

from __future__ import annotations

import itertools

from smtverify.budget import Budget
from smtverify.calculus.limits import Limit, Sent, flatten
from smtverify.calculus.terms import (
    ANY,
    NAME_OR_ANY,
    constructors,
    has_wild_sum,
)
from smtverify.calculus.tree import Tree
from smtverify.encode.needs import Needs, sites_of
from smtverify.intruder.knowledge import Knowledge
from smtverify.intruder.primitives import Theory
from smtverify.intruder.saturation import saturate


def with_spare_names(limit: Limit) -> Limit:
    """`limit || (new i.<i>)^w`"""
    taken = set(limit.bound_names())
    name = next(each for each in map("i#spare{}".format, itertools.count()) if each not in taken)
    return limit._replace(blocks=(*limit.blocks, Limit((name,), (Sent(name),))))


def has_live_wildcard(knowledge: Knowledge) -> bool:
    """Is a `*` in a call, or in a message that the intruder could not build anyway?"""
    terms = [call.term for call in knowledge.tree.limit.all_calls()]
    if knowledge.wild_facts or knowledge.wild_summands:
        terms += knowledge.irreducible()
    return not constructors(*terms).isdisjoint((ANY, NAME_OR_ANY))


class Target:
    """With `folded`, the limit's folding: one copy of each block, and every call without end.

    A live wildcard can hold any number of the intruder's own names, so such a limit has a supply
    of public names whether or not it says so. It is added here, after all other blocks.
    """

    def __init__(
        self,
        limit: Limit,
        theory: Theory,
        budget: Budget,
        folded: bool = False,
        onto_globals: bool = False,
    ) -> None:
        self.written = limit
        self.folded = folded
        self.onto_globals = onto_globals
        self.knowledge = saturate(Tree(flatten(limit) if folded else limit), theory, budget)
        self.added_spare_names = not self.has_spare_names and has_live_wildcard(self.knowledge)
        if self.added_spare_names:
            limit = with_spare_names(limit)
            self.knowledge = saturate(Tree(flatten(limit) if folded else limit), theory, budget)
        self.tree = self.knowledge.tree
        self.limit = self.tree.limit
        self.sites = sites_of(self.knowledge)
        self._needs: dict[bool, Needs] = {}

    @property
    def has_spare_names(self) -> bool:
        """Is there room for any number of new public names?"""
        home = self.knowledge.tree.home
        if self.folded:
            return any(self.onto_globals or name in home for name in self.knowledge.names)
        return any(home.get(name) for name in self.knowledge.names)

    def needs(self, pinned: bool) -> Needs:
        if pinned not in self._needs:
            needs = Needs(self.knowledge, self.sites, pinned, self.folded, self.onto_globals)
            self._needs[pinned] = needs
        return self._needs[pinned]

    def refutes_exactly(self) -> bool:
        """If a process with no wildcard is not matched, is it certain to lie outside?"""
        return not (self.knowledge.theory.has_xor and has_wild_sum(*self.limit.terms()))
