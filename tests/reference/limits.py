"""Limits in standard form, with grounding and extension. A process is a limit with no blocks."""

from functools import cached_property
from typing import NamedTuple

from .terms import fresh_name, names_of, substitute


class Limit(NamedTuple):
    """`new names.(<messages> || calls || block^w || ...)`"""

    names: tuple = ()
    messages: tuple = ()
    calls: tuple = ()
    blocks: tuple = ()


def parallel(*limits):
    """The limits side by side. Their bound names must differ."""
    return Limit(*[sum(parts, ()) for parts in zip(*limits, strict=True)])


def free_names(limit):
    found = names_of(*limit.messages, *limit.calls).union(*map(free_names, limit.blocks))
    return found - set(limit.names)


def restrict(names, limit):
    """`new names.limit`, without the names that do not occur."""
    body = limit._replace(names=())
    occurring = free_names(body)
    return body._replace(names=tuple(name for name in (*names, *limit.names) if name in occurring))


def substitute_limit(limit, values):
    """Replace names everywhere, binders included."""
    if not values:
        return limit
    return Limit(
        tuple([values.get(name, name) for name in limit.names]),
        tuple([substitute(message, values) for message in limit.messages]),
        tuple([substitute(call, values) for call in limit.calls]),
        tuple([substitute_limit(block, values) for block in limit.blocks]),
    )


def refresh(limit):
    return substitute_limit(limit, {name: fresh_name() for name in limit.names})


def without_calls(limit, calls):
    remaining = list(limit.calls)
    for call in calls:
        remaining.remove(call)
    return limit._replace(calls=tuple(remaining))


def levels(limit):
    """The limit and every block in it, at any depth."""
    yield limit
    for block in limit.blocks:
        yield from levels(block)


def is_one_call(block):
    return len(block.calls) == 1 and block == Limit(calls=block.calls)


def map_terms(limit, change):
    return Limit(
        limit.names,
        tuple(map(change, limit.messages)),
        tuple(map(change, limit.calls)),
        tuple([map_terms(block, change) for block in limit.blocks]),
    )


def nesting(limit):
    return len(limit.names) + max(map(nesting, limit.blocks), default=0)


def extension(limit, count):
    copies = [extension(refresh(block), count) for block in limit.blocks for _ in range(count)]
    return parallel(limit, *copies)


def grounding(limit, count):
    return extension(limit, count)._replace(blocks=())


class Copy:
    """One copy of a block in an extension that is unfolded on demand."""

    def __init__(self, block, parent=None, previous=None):
        self.block = block
        self.limit = refresh(block)
        self.parent = parent
        self.previous = previous
        self.lineage = frozenset([self]) | (parent.lineage if parent else frozenset())

    @cached_property
    def first_children(self):
        return [Copy(block, self) for block in self.limit.blocks]

    @cached_property
    def following(self):
        return Copy(self.block, self.parent, self)

    def extended(self, count):
        """This copy and, at every depth, `count` copies of each block."""
        yield self
        for child in self.first_children:
            for _ in range(count):
                yield from child.extended(count)
                child = child.following

    def with_spares(self, used):
        """The copies in `used` and one more of each block: any further one is just like it."""
        yield self
        for child in self.first_children:
            yield from child.with_spares(used)
            while not used.isdisjoint(_later(child)):
                child = child.following
                yield from child.with_spares(used)


def _later(copy):
    while copy:
        yield copy
        copy = vars(copy).get("following")
