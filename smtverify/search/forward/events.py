"""What a state of the attack search is made of, and how two events are told to be the same."""

from __future__ import annotations

import itertools
from collections.abc import Hashable, Mapping
from typing import Literal

from smtverify.calculus.limits import Call, Limit
from smtverify.calculus.model import SECRET
from smtverify.calculus.terms import Term, substitute
from smtverify.decide.steps import Actor
from smtverify.decide.traces.replay import Firing
from smtverify.decide.traces.starts import BlockCopy
from smtverify.intruder.choices import spread_bound
from smtverify.intruder.saturation import Saturation
from smtverify.support.tuples import NamedTuple

ActionIndex = tuple[str, int]  # a process, and which of its actions


class Kind(NamedTuple):
    """Events of one kind repeat one another.

    A `copy` of a block and the `filling` of a wildcard make the instance that a trace starts from.
    A `step` and the `leak` of `#later` are the trace.
    """

    what: Literal["copy", "filling", "step", "leak"]
    actions: tuple[ActionIndex, ...] = ()  # of a step or a filling, one for each actor
    binders: tuple[str, ...] = ()  # of a copy, the names of its block


class Event(NamedTuple):
    """Its `number` identifies it, and sets the names and the choices that it makes apart."""

    number: int
    kind: Kind
    made: Limit
    actors: tuple[Actor, ...] = ()
    values: Mapping[str, Term] = {}  # of the receiver's pattern variables
    goals: tuple[Term, ...] = ()  # what the intruder must derive first
    sized: tuple[tuple[Term, int], ...] = ()
    distinct: tuple[tuple[Term, Term], ...] = ()
    copy: BlockCopy | None = None

    @property
    def is_leak(self) -> bool:
        return self.kind.what == "leak"

    @property
    def is_filling(self) -> bool:
        return self.kind.what == "filling"

    @property
    def is_initial(self) -> bool:
        return self.kind.what in ("copy", "filling")

    @property
    def outlives_leak(self) -> bool:
        return bool(self.actors) and all(actor.call.name == SECRET for actor in self.actors)

    def may_happen(self) -> bool:
        """Can some values of the open choices meet its size bounds and its `where`?"""
        fits = all(spread_bound(term, bound, {}) for term, bound in self.sized)
        return fits and all(one != other for one, other in self.distinct)

    def firing(self) -> Firing:
        """Of the leak, which has no actors, that is `LATER`."""
        tags = tuple([tag_of(self.number, actor) for actor in range(len(self.actors))])
        return Firing(self.actors, tags, self.values)

    def substitute(self, values: Mapping[str, Term]) -> Event:
        return self._replace(
            actors=tuple([a._replace(call=a.call.substitute(values)) for a in self.actors]),
            values={name: substitute(value, values) for name, value in self.values.items()},
            goals=tuple([substitute(goal, values) for goal in self.goals]),
            sized=tuple([(substitute(term, values), bound) for term, bound in self.sized]),
            made=self.made.substitute(values),
            distinct=tuple(
                [(substitute(a, values), substitute(b, values)) for a, b in self.distinct]
            ),
        )


def tag_of(event: int, actor: int | None = None) -> str:
    """The suffix that makes a name of this event unique. Nothing ever reads it back."""
    return f"+{event}" if actor is None else f"+{event}.{actor}"


def choice_of(event: int, index: int) -> str:
    """The variable for one of the choices that the intruder leaves open in this event."""
    return f"?v#{event}.{index}"


class State(NamedTuple):
    events: tuple[Event, ...]  # in an order in which they can happen
    calls: tuple[Call, ...]
    replicated: tuple[Call, ...]  # those that are never used up
    saturation: Saturation
    choices: tuple[str, ...]  # the variables that are still open
    bindings: frozenset[tuple[str, Term]]  # what later matches made of earlier choices

    @property
    def has_leaked(self) -> bool:
        return any(event.is_leak for event in self.events)


class Extension(NamedTuple):
    """A way to go on from a state: a new event, values for earlier choices, or both."""

    event: Event | None
    values: Mapping[str, Term]


class Numbering:
    """The same event has the same number, and so the same names, in whatever order it comes.

    Two events are the same if they are of one kind, act on the same things, and are both the first
    such event of their states, or both the second, and so on.
    """

    def __init__(self) -> None:
        self._numbers: dict[tuple[Kind, Hashable, int], int] = {}

    def next_in(self, state: State, kind: Kind, subject: Hashable = None) -> int:
        taken = {event.number for event in state.events}
        numbers = (
            self._numbers.setdefault((kind, subject, occurrence), len(self._numbers))
            for occurrence in itertools.count()
        )
        return next(number for number in numbers if number not in taken)
