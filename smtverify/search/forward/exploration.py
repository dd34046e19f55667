"""The refuter: looks for a reachable state that breaks a property.

States with fewer repeated actions come first, so one run of every role is tried before two of any.
"""

from __future__ import annotations

import heapq
import itertools
import sys
from collections import Counter
from collections.abc import Collection, Hashable, Iterable, Iterator, Set

from smtverify.calculus.limits import Call
from smtverify.calculus.model import (
    BUILT_IN_SECRET,
    LEAK,
    SECRET,
    Always,
    DepthAtMost,
    Model,
    NeverAny,
    NeverCall,
    NeverLimit,
    Property,
    Reachable,
    watched_calls,
)
from smtverify.calculus.terms import Term, atoms, has_wildcard, xor
from smtverify.decide.solver import Solver
from smtverify.decide.traces.replay import Trace
from smtverify.errors import unless_undecided
from smtverify.intruder.primitives import Theory
from smtverify.search.forward.events import Extension, Kind, State
from smtverify.search.forward.states import StateSpace
from smtverify.search.forward.violation import Witnesses
from smtverify.support.budget import SliceOverError

_LONGEST_DIVE = 400
_FORMS_TRIED_FIRST = 4  # of a part of the initial limit that has a wildcard


class Refuter:
    def __init__(
        self,
        model: Model,
        wanted: Property,
        theory: Theory,
        solver: Solver,
        left_out: Set[int] = frozenset(),
    ) -> None:
        self.wanted = wanted
        self.budget = solver.budget
        self.space = StateSpace(model, theory, solver.budget, left_out)
        self.witnesses = Witnesses(self.space, wanted, solver)
        self.states = 0
        self._order = itertools.count()
        self._seen: set[Hashable] = set()
        self._queue: list[tuple[int, int, int, State, Extension | None]] = []
        self._wants_one_call = isinstance(wanted, NeverCall | Reachable)
        self._watched = set() if self._wants_one_call else watched_calls(wanted)
        sides = wanted.alternatives if isinstance(wanted, Always) else ()
        self._mending = {event.name for each in sides for event in each.events}
        self._may_leak = needs_leak(wanted, model)
        # What the intruder knows when it sends a name of its own decides if the name is kept.
        self._order_matters = isinstance(wanted, DepthAtMost) or (
            isinstance(wanted, NeverLimit | NeverAny)
            and bool(wanted.limit.names and wanted.limit.messages)
        )
        self._dives = self.space.starts(with_spare_names=self._order_matters)  # how far each is
        for state in self._dives:
            self._push(0, state, None)

    @property
    def exhausted(self) -> bool:
        return not self._queue

    def advance(self, ticks: float, shrink: bool = False) -> Trace | None:
        """Search on for about so many ticks. A state that a slice cuts off is put back."""
        end = self.budget.ticks + ticks
        while self._queue and self.budget.ticks < end:
            self.states += 1
            if self.states % 64 == 1:
                self.budget.doing(f"searching for an attack, with {len(self._seen):,} states found")
            cost, _, _, parent, extension = entry = heapq.heappop(self._queue)
            try:
                with unless_undecided():  # the search is not complete in any case
                    state = parent if extension is None else self.space.after(parent, extension)
                    if state is not None:
                        if (trace := self.witnesses.attack(state, shrink)) is not None:
                            return trace
                        self._expand(max(cost, 0), state)
            except SliceOverError:
                heapq.heappush(self._queue, (cost + 1, *entry[1:]))
                raise
        return None

    def dive(self, ticks: float) -> Trace | None:
        """Go on taking all actions in turn, with no way back: some attacks need many repeats."""
        end = self.budget.ticks + ticks
        while self._dives and self.budget.ticks < end:
            state, following = self._dives[0], None
            with unless_undecided():
                if (trace := self.witnesses.attack(state, shrink=True)) is not None:
                    return trace
                if len(state.events) < _LONGEST_DIVE:
                    following = self._least_used_successor(state)
            self._dives = [*self._dives[1:], *filter(None, [following])]
        return None

    def _least_used_successor(self, state: State) -> State | None:
        used = Counter([event.kind for event in state.events])
        groups = [*self.space.extensions(state), *[g[::-1] for g in self.space.fillings(state)]]
        options = [each for group in groups for each in group][::-1]
        options = [each for each in options if not self._consumes_watched(each)] or options
        options.sort(key=lambda each: (each.event and used[each.event.kind], len(each.values)))
        return next(filter(None, (self.space.after(state, each) for each in options)), None)

    def _consumes_watched(self, extension: Extension) -> bool:
        actors = extension.event.actors if extension.event else ()
        return any(actor.call.name in self._watched for actor in actors)

    def _expand(self, cost: int, state: State) -> None:
        used = {event.kind for event in state.events}
        if self._fill(cost, state, used):
            return
        groups = list(self.space.extensions(state))
        children = [each for group in groups for each in group]
        urgent = [each for each in children if self._reaches_goal(each)]
        # A state that has the call already was no attack, and its like must not starve the others.
        has_goal = self._wants_one_call and _calls_any(state.calls, watched_calls(self.wanted))
        for each in () if has_goal else urgent:
            self._push(-1, state, each)
        forced = next((g for g in groups if len(g) == 1 and self._is_safe(g[0], used)), None)
        for each in forced or children:
            assert each.event is not None
            self._push(cost + (each.event.kind in used), state, each)
        if forced is None:
            if self._may_leak and not state.has_leaked:
                self._push(cost, state, self.space.leak(state))
            for each in (*self.space.openings(state), *self._links(state)):
                self._push(cost + bool(state.bindings), state, each)

    def _fill(self, cost: int, state: State, used: set[Kind]) -> bool:
        """Go on by giving wildcards values. True if no other way to go on need be tried first.

        A call is of no use until it is filled, and one more message seldom does harm. So the first
        forms of each part come at once, and the others count as repeats.
        """
        events = [event for event in state.events if event.is_filling]
        taken = {(event.kind, event.actors[0].call.term) for event in events}
        waiting = {call.term for call in state.calls}
        optional = []
        for group in self.space.fillings(state):
            for each in group:
                assert each.event is not None
                kind, placeholder = each.event.kind, each.event.actors[0].call.term
                is_early = kind.actions[0][1] < _FORMS_TRIED_FIRST
                if placeholder in waiting:
                    self._push(cost + (not is_early), state, each)
                    continue
                is_harmless = each.event.made.messages and not self._order_matters
                if is_early and is_harmless and (kind, placeholder) not in taken:
                    self._push(cost, state, each)
                    return True
                optional.append((cost + (kind in used or not is_early), each))
            if placeholder in waiting:
                return True
        for its_cost, each in optional:
            self._push(its_cost, state, each)
        return False

    def _reaches_goal(self, extension: Extension) -> bool:
        calls = extension.event.made.calls if extension.event else ()
        return self._wants_one_call and _calls_any(calls, watched_calls(self.wanted))

    def _is_safe(self, extension: Extension, used: set[Kind]) -> bool:
        """Can nothing be lost by taking this step at once, and trying no other first?"""
        event = extension.event
        if event is None or extension.values or event.kind in used or event.values:
            return False
        if self._order_matters or self._consumes_watched(extension) or event.distinct:
            return False
        if any(call.name in self._mending for call in event.made.calls):
            return False
        return all(
            len(actor.definition.actions) == 1
            and (actor.action.kind == "internal" or not self.space.has_outputs)
            for actor in event.actors
        )

    def _links(self, state: State) -> Iterator[Extension]:
        """Depth grows when the intruder uses a name again, which no match would force."""
        if isinstance(self.wanted, DepthAtMost):
            knowledge = state.saturation.knowledge
            public = [name for name in knowledge.names if "#" in name]
            for at, choice in enumerate(state.choices):
                values: list[Term] = [*public, *state.choices[:at]]
                if not choice.endswith("'"):  # or a known sum, and one more choice on top of it
                    sums = [total for total in knowledge.sums if choice not in atoms(total)]
                    values += [xor([total, choice + "'"]) for total in sums]
                yield from (Extension(None, {choice: value}) for value in values)

    def _push(self, cost: int, state: State, extension: Extension | None) -> None:
        events = [event.number for event in state.events]
        bindings = state.bindings
        if extension is not None:
            events += [extension.event.number] if extension.event else []
            bindings = bindings.union(extension.values.items())
        key = tuple(sorted(events))
        if (key, bindings) not in self._seen:
            self._seen.add((key, bindings))
            # Long states first, but no single step should wait for all that follows another.
            rank = -sys.maxsize if len(events) <= 2 and not bindings else -len(events)
            heapq.heappush(self._queue, (cost, rank, next(self._order), state, extension))


def _calls_any(calls: Iterable[Call], processes: Collection[str]) -> bool:
    return any(call.name in processes for call in calls)


def can_be_attacked(wanted: Property) -> bool:
    """No one state covers a limit that has `^w` or a wildcard."""
    if not isinstance(wanted, NeverLimit):
        return True
    return not wanted.limit.blocks and not has_wildcard(*wanted.limit.terms())


def needs_leak(wanted: Property, model: Model) -> bool:
    """Can the step of `#later` help to break the property?"""
    if not model.later:
        return False
    if model.definitions[SECRET] != BUILT_IN_SECRET or LEAK in watched_calls(wanted):
        return True
    return isinstance(wanted, NeverLimit | NeverAny) and bool(wanted.limit.messages)
