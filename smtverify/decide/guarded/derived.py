"""A rule with a record of how it was made, from which a search can unfold the steps. Untrusted."""

from __future__ import annotations

from collections.abc import Callable, Iterator

from smtverify.calculus.guarded import GuardedRule

Making = Callable[[GuardedRule, GuardedRule], list[GuardedRule]]


class Derived:
    """`make(parent.rule, way)[index]` is `exact`, of which `rule` may have forgotten something.

    With no parent it is a goal or a step. `way` is renamed apart, and is `other.rule` if that is
    known.
    """

    __slots__ = ("exact", "index", "make", "other", "parent", "rule", "way")

    def __init__(
        self,
        rule: GuardedRule,
        make: Making | None = None,
        parent: Derived | None = None,
        way: GuardedRule | None = None,
        index: int = 0,
        other: Derived | None = None,
    ) -> None:
        self.rule = self.exact = rule
        self.make = make
        self.parent = parent
        self.way = way
        self.index = index
        self.other = other

    def ancestors(self) -> Iterator[Derived]:
        link = self.parent
        while link is not None:
            yield link
            link = link.parent
