"""Turns a state of the attack search into a replayed, shrunk trace, if it breaks the property."""

from __future__ import annotations

import itertools
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress

from smtverify.calculus.limits import Call, Limit, endless_calls, parallel
from smtverify.calculus.model import (
    Always,
    DepthAtMost,
    NeverAny,
    NeverLimit,
    Property,
    named_calls,
    watched_calls,
)
from smtverify.calculus.terms import PAIR, Term, atoms, intruder_name, is_bound, variables
from smtverify.decide.limits.instances import Wish
from smtverify.decide.solver import Solver
from smtverify.decide.traces.forbidden import occurrences
from smtverify.decide.traces.replay import Trace
from smtverify.decide.traces.violations import witnesses
from smtverify.intruder.choices import spread_bound
from smtverify.search.forward.events import Event, Extension, State
from smtverify.search.forward.states import StateSpace
from smtverify.support.budget import SliceOverError

_MOST_MATCHES_TRIED = 24
_TICKS_TO_MATCH_A_PART = 200


class Witnesses:
    def __init__(self, space: StateSpace, wanted: Property, solver: Solver) -> None:
        self.space = space
        self.wanted = wanted
        self.solver = solver

    def attack(self, state: State, shrink: bool) -> Trace | None:
        for values in self._choices(state):
            chosen = self.space.after(state, Extension(None, values)) if values else state
            for ordered in self._orders(chosen) if chosen else ():
                names = {name: intruder_name(at) for at, name in enumerate(ordered.choices)}
                events = [event.substitute(names) for event in ordered.events]
                if (trace := self._confirmed(events)) is not None:
                    return self._shrunk(events, trace) if shrink else trace
        return None

    def _choices(self, state: State) -> Iterator[dict[str, Term]]:
        """Ways to make the open choices that may break the property. The rest become new names."""
        wanted = self.wanted
        if isinstance(wanted, DepthAtMost):
            yield from _linking_choices(state, wanted.depth + 1)
        elif isinstance(wanted, NeverLimit | NeverAny):
            if _may_have(state, [call.name for call in wanted.limit.calls]):
                names = len(wanted.limit.names)
                yield from _linking_choices(state, names if wanted.limit.messages else 0)
                yield from self._matches(state, wanted.limit)
        elif _may_have(state, watched_calls(wanted)):
            yield {}
            # An open choice equals as little as can be, so only the left side is worth matching.
            if isinstance(wanted, Always):
                left = Limit(calls=wanted.given)
                yield from self._matches(state, left)
                if wanted.injective:
                    again = left.substitute({v: v + "'" for v in variables(*left.own_terms())})
                    yield from self._matches(state, parallel([left, again]))

    def _orders(self, state: State) -> Iterator[State]:
        """The state, and then with steps that should come early put off as long as can be."""
        yield state
        sides = self.wanted.alternatives if isinstance(self.wanted, Always) else ()
        early = {each.events[at].name for each in sides for at, _ in each.order}
        steps = [event for event in state.events if not event.is_initial]
        makers = [step for step in steps if any(call.name in early for call in step.made.calls)]
        for late in [*[[each] for each in makers], *([makers] if len(makers) > 1 else [])]:
            events = [event for event in state.events if event not in late]
            if (ordered := self.space.scheduled(events + late, state.bindings)) is not None:
                yield ordered

    def _matches(self, state: State, forbidden: Limit) -> list[dict[str, Term]]:
        """Values for the open choices under which the forbidden parts may be there."""
        if not state.choices:
            return []
        calls = [*state.calls, *self._endless(state.events)]
        # A sum can cancel to a new name of the intruder's. Open choices get the numbers from 0 up.
        names = [intruder_name(~at) for at in range(len(forbidden.names))]
        names += filter(is_bound, atoms(*parallel(e.made for e in state.events).own_terms()))
        found: list[dict[str, Term]] = []
        ticks = _TICKS_TO_MATCH_A_PART * len(forbidden.parts())
        with suppress(SliceOverError), self.solver.budget.slice(ticks):
            ways = occurrences(forbidden, calls, names, *self.space.solver(state))
            for branch in itertools.takewhile(lambda _: len(found) < _MOST_MATCHES_TRIED, ways):
                if (values := self.space.earlier_values(state, branch)) and values not in found:
                    found.append(values)
        return found

    def _endless(self, events: Sequence[Event]) -> list[Call]:
        """As many of each replicated call of the initial limit as the property can want."""
        wanted, calls = self.wanted, [call for e in events for call in endless_calls(e.made)]
        if isinstance(wanted, DepthAtMost):
            return [call for call in calls if any(map(is_bound, atoms(call.term)))]
        counts = Counter([call.name for call in named_calls(wanted)] or watched_calls(wanted))
        times = 2 if isinstance(wanted, Always) and wanted.injective else 1
        return [call for call in calls for _ in range(times * counts[call.name])]

    def _confirmed(self, events: Sequence[Event]) -> Trace | None:
        """The trace, if the trusted replay takes it from an instance to a violation."""
        space, firings = self.space, [event.firing() for event in events if not event.is_initial]
        wish = self._wish(events)
        trace = space.instances.replayed(wish, firings, space.model, space.theory, space.budget)
        return trace if trace and witnesses(trace, self.wanted, space.theory, self.solver) else None

    def _wish(self, events: Sequence[Event]) -> Wish:
        """The copies of blocks and of replicated calls that the events use."""
        copies = [event.copy for event in events if event.copy]
        present = Counter(call.term for event in events if event.copy for call in event.made.calls)
        repeated = []
        for event in events:
            for actor in event.actors:
                if present[actor.call.term]:
                    present[actor.call.term] -= 1
                else:
                    repeated.append(actor.call)
            present.update(call.term for call in event.made.calls if event.actors)
        fillings = [event.firing() for event in events if event.is_filling]
        return Wish(copies, [*repeated, *self._endless(events)], fillings)

    def _shrunk(self, events: list[Event], trace: Trace) -> Trace:
        """Drop events, the last first, for as long as the rest is still an attack."""
        before = len(events)
        for at in range(before - 1, 0, -1):
            rest = events[:at] + events[at + 1 :]
            if self.space.scheduled(rest) and (shorter := self._confirmed(rest)) is not None:
                events, trace = rest, shorter
        return self._shrunk(events, trace) if len(events) < before else trace


def _may_have(state: State, processes: Iterable[str]) -> bool:
    """Has it a call of its own for each of these?"""
    missing = Counter(processes) - Counter(call.name for call in state.calls)
    return missing.keys() <= {call.name for call in state.replicated}


def _linking_choices(state: State, names: int) -> Iterator[dict[str, Term]]:
    """The open choices as names; as a chain of pairs; and the last as up to so many names."""
    yield {}
    bounds: dict[str, int] = {}
    for event in state.events:
        for term, bound in event.sized:
            spread_bound(term, bound, bounds)
    roomy = [name for name in state.choices if bounds.get(name, 2) > 1]
    if roomy and names > 1:
        yield {name: (PAIR, f"?link#{at}", f"?link#{at + 1}") for at, name in enumerate(roomy)}
        most = min(names, 2 ** min(bounds.get(roomy[-1], names) - 1, names))
        yield {roomy[-1]: _balanced([f"?link#{at}" for at in range(most)])}


def _balanced(parts: list[str]) -> Term:
    half = len(parts) // 2
    return (PAIR, _balanced(parts[:half]), _balanced(parts[half:])) if half else parts[0]
