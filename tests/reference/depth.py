"""The depth of a process: the least nesting of restrictions up to knowledge congruence."""

import itertools
from functools import lru_cache

from .intruder import Knowledge
from .terms import ZERO, has_head, names_of, summands, xor


def depth(process, rules=()):
    knowledge = Knowledge(process.messages, rules)
    # What cannot be built occurs in every equivalent knowledge. Only the sums leave a choice.
    forced = [
        message
        for message in knowledge.known
        if not has_head(message, "xor") and not knowledge.builds(message)
    ]
    bound = frozenset(process.names)
    return min(
        _least_nesting(
            frozenset(names_of(part) & bound for part in [*process.calls, *forced, *sums])
        )
        for sums in _bases(knowledge.opaque_sums())
    )


def _span(sums):
    span = {ZERO}
    for each in sums:
        span |= {xor(each, other) for other in span}
    return span


def _bases(basis):
    """Each basis of the same span, among the sums that hold no shorter one."""
    span = _span(basis)
    supports = {each: set(summands(each)) for each in span - {ZERO}}
    shortest = [each for each in supports if not any(o < supports[each] for o in supports.values())]
    return [sums for sums in itertools.combinations(shortest, len(basis)) if _span(sums) == span]


@lru_cache(maxsize=20_000)
def _least_nesting(scopes):
    """Each of `scopes` is a set of names that must be bound on one branch."""
    scopes = scopes - {frozenset()}
    if not scopes:
        return 0
    linked = next(iter(scopes))
    while (wider := linked.union(*[each for each in scopes if each & linked])) != linked:
        linked = wider
    inside = frozenset(each for each in scopes if each & linked)
    nested = min(_least_nesting(frozenset(each - {name} for each in inside)) for name in linked)
    return max(1 + nested, _least_nesting(scopes - inside))
