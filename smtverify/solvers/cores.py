"""Minimal unsatisfiable cores, on any solver."""

from __future__ import annotations

from collections.abc import Callable, Collection, Hashable, Sequence
from typing import TypeVar

T = TypeVar("T")


def minimal_core(
    elements: Sequence[T],
    refute: Callable[[list[T]], Collection[T] | None],
    kind: Callable[[T], Hashable] = lambda element: element,
) -> list[T]:
    """Shrink unsatisfiable, hashable `elements` until none can go, keeping their order.

    `refute(subset)` is None if the subset is satisfiable, and else an unsatisfiable part of it.
    Later elements are tried for deletion first, so earlier ones tend to stay. Elements of one
    `kind` are interchangeable, so if one is needed then all that are left are.
    """
    untested = list(elements)
    needed: list[T] = []
    while untested:
        candidate = untested.pop()
        refuted = refute(untested + needed)
        if refuted is None:
            needed += [candidate, *[each for each in untested if kind(each) == kind(candidate)]]
            untested = [each for each in untested if kind(each) != kind(candidate)]
        else:
            # What is needed lies in every unsatisfiable subset, so only the rest can shrink.
            used = set(refuted)
            untested = [element for element in untested if element in used]
    kept = set(needed)
    return [element for element in elements if element in kept]
