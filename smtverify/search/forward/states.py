"""States of the attack search: a set of events, with the intruder's choices left open.

A state has no order of events, so interleavings cost nothing. A later match may give an earlier
choice a value; the events are then put in order again, and the state is dropped if they have none.
"""

from __future__ import annotations

import itertools
from collections.abc import Iterable, Iterator, Sequence, Set

from smtverify.calculus.limits import Limit, endless_calls, is_one_call
from smtverify.calculus.model import SECRET, Model
from smtverify.calculus.terms import (
    ZERO,
    Term,
    atoms,
    components,
    is_sum,
    substitute,
    subterms,
    variables,
)
from smtverify.decide.limits.instances import Instances
from smtverify.decide.scope import require_limits
from smtverify.decide.steps import (
    Actor,
    Redex,
    instantiate,
    meeting,
    outcome,
    public_goals,
    size_limits,
)
from smtverify.decide.traces.starts import BlockCopy
from smtverify.intruder.choices import spread_bound
from smtverify.intruder.goals import Branch, Goal, GoalSolver
from smtverify.intruder.primitives import UNBLIND, Theory
from smtverify.intruder.saturation import saturate_messages
from smtverify.search.forward.events import (
    ActionIndex,
    Event,
    Extension,
    Kind,
    Numbering,
    State,
    choice_of,
    tag_of,
)
from smtverify.support.budget import Budget

_MOST_SUMS_SETTLED = 2
# The tags of a step that is only being tried, and has no number yet.
_RECEIVER, _SENDER = "+", "++"


class StateSpace:
    """No state takes an action whose `id` is `left_out`."""

    def __init__(self, model: Model, theory: Theory, budget: Budget, left_out: Set[int]) -> None:
        require_limits(model, theory)
        self.model = model
        self.theory = theory
        self.budget = budget
        self._left_out = left_out
        self.instances = Instances(model)
        self.has_outputs = any(action.kind == "out" for action in model.actions())
        self._numbering = Numbering()
        self._fresh = itertools.count()

    def starts(self, with_spare_names: bool) -> list[State]:
        """A state for each initial limit, with or without the public names that a `*` implies."""
        empty = self._empty(frozenset())
        limits = self.instances.supplied if with_spare_names else self.instances.filling.limits
        return [self._then(empty, self._copy(empty, limit, limit)) for limit in limits]

    def _empty(self, bindings: frozenset[tuple[str, Term]]) -> State:
        return State((), (), (), saturate_messages([], self.theory, self.budget), (), bindings)

    def after(self, state: State, extension: Extension) -> State | None:
        event, values = extension
        if not values:
            assert event is not None
            return self._then(state, event)
        events = [each.substitute(values) for each in state.events]
        bindings = {(name, substitute(value, values)) for name, value in state.bindings}
        return self.scheduled(
            [*events, *filter(None, [event])], frozenset([*bindings, *values.items()])
        )

    def scheduled(
        self, events: Sequence[Event], bindings: frozenset[tuple[str, Term]] = frozenset()
    ) -> State | None:
        """Knowledge only grows, so taking any event that is enabled never spoils an order."""
        if not all(event.may_happen() for event in events):
            return None
        state = self._empty(bindings)
        if any(event.is_filling for event in events):  # a wildcard takes its value before any step
            state, late = self._as_far_as_can_be(state, [e for e in events if e.is_initial])
            if late:
                return None
            events = [event for event in events if not event.is_initial]
        state, late = self._as_far_as_can_be(state, [e for e in events if not e.is_leak])
        leaks = [event for event in events if event.is_leak]
        if leaks and all(event.outlives_leak for event in late):
            state, late = self._as_far_as_can_be(state, leaks + late)
        return None if late else state

    def _as_far_as_can_be(self, state: State, waiting: list[Event]) -> tuple[State, list[Event]]:
        """Always take the first event that is enabled. Also returns those that never are."""
        while True:
            enabled = (e for e in waiting if self._is_enabled(state, e.actors, e.goals))
            event = next(enabled, None)
            if event is None:
                return state, waiting
            waiting.remove(event)
            state = self._then(state, event, in_place=True)

    def _is_enabled(self, state: State, actors: Sequence[Actor], goals: Sequence[Term]) -> bool:
        self.budget.tick()
        present = [call.term for call in state.calls]
        endless = [call.term for call in state.replicated]
        for actor in actors:
            if actor.call.term in present:
                present.remove(actor.call.term)
            elif actor.call.term not in endless:
                return False
        return all(map(state.saturation.knowledge.derivable, goals))

    def _then(self, state: State, event: Event, in_place: bool = False) -> State:
        self.budget.tick(3 + (len(state.events) + len(state.saturation.knowledge.facts)) // 4)
        moved = [actor.call.term for actor in event.actors]
        calls = Limit(calls=state.calls).without_calls(moved).calls
        made = event.made
        saturation = state.saturation
        if made.messages:
            saturation = saturation if in_place else saturation.copy()
            saturation.learn([message.term for message in made.messages])
        chosen = variables(*event.values.values(), *made.own_terms())
        return State(
            (*state.events, event),
            (*calls, *made.calls),
            (*state.replicated, *endless_calls(made)),
            saturation,
            tuple(dict.fromkeys([*state.choices, *chosen])),
            state.bindings,
        )

    def _copy(
        self, state: State, block: Limit, written: Limit, within: BlockCopy | None = None
    ) -> Event:
        kind = Kind("copy", binders=block.names)
        number = self._numbering.next_in(state, kind, block)
        copy = BlockCopy(written, tag_of(number), within)
        return Event(number, kind, written.substitute(copy.renaming()), copy=copy)

    def leak(self, state: State) -> Extension:
        kind = Kind("leak")
        leaked = Limit(messages=self.model.later)
        return Extension(Event(self._numbering.next_in(state, kind), kind, leaked), {})

    def solver(self, state: State) -> tuple[GoalSolver, Branch]:
        knowledge = state.saturation.knowledge
        goals = GoalSolver(knowledge, False, bool(state.choices), self._fresh)
        return goals, Branch({}, {name: Goal(name) for name in state.choices})

    def _redexes(self, state: State, model: Model) -> list[tuple[ActionIndex, Redex]]:
        """Each action of this model's that a call of the state has."""
        calls = {call.term: call for call in (*state.replicated, *state.calls)}
        stopped, has_dh = state.has_leaked, self.theory.has_dh
        found = [
            ((call.name, index), instantiate(Actor(call, definition, action), _RECEIVER, has_dh))
            for call in calls.values()
            if call.name == SECRET or not stopped
            if (definition := model.definition_of(call)) is not None
            for index, action in enumerate(definition.actions)
            if id(action) not in self._left_out
        ]
        self.budget.tick(3 * len(found))
        return found

    def fillings(self, state: State) -> list[list[Extension]]:
        """For each part of the initial limit that has a wildcard, its forms, the smallest first."""
        if not self.instances.filling.definitions:
            return []
        goals, start = self.solver(state)
        groups: dict[Term, list[Extension]] = {}
        for index, redex in self._redexes(state, self.instances.filling):
            keyed = goals.as_public_keys(redex.shares)
            for branch in goals.equate(keyed, public_goals(redex), start):
                if filling := self._extension(state, Kind("filling", (index,)), [redex], branch):
                    groups.setdefault(redex.actor.call.term, []).append(filling)
        return list(groups.values())

    def extensions(self, state: State) -> Iterator[list[Extension]]:
        """For each action of each call and for each block, the ways to take it."""
        goals, start = self.solver(state)
        redexes = self._redexes(state, self.model)
        senders = [
            (index, instantiate(redex.actor, _SENDER, self.theory.has_dh))
            for index, redex in redexes
            if redex.actor.action.kind == "out"
        ]
        for index, redex in redexes:
            keyed = goals.as_public_keys(redex.shares)
            alone = goals.equate(keyed, public_goals(redex), start)
            branches = self._with_sums(state, redex, goals, alone)
            found = [self._extension(state, Kind("step", (index,)), [redex], b) for b in branches]
            for other, sender in senders if redex.actor.action.kind == "in" else ():
                equations = meeting(redex, sender)
                if equations and self._is_enabled(state, (redex.actor, sender.actor), ()):
                    equations += keyed + goals.as_public_keys(sender.shares)
                    met = self._with_sums(state, redex, goals, goals.equate(equations, [], start))
                    kind = Kind("step", (index, other))
                    found += [self._extension(state, kind, [redex, sender], b) for b in met]
            yield [extension for extension in found if extension is not None]
        for event in () if state.has_leaked else state.events:
            for at, block in enumerate(event.made.blocks):
                if event.copy and not is_one_call(block):
                    written = event.copy.block.blocks[at]
                    yield [Extension(self._copy(state, block, written, event.copy), {})]

    def _with_sums(
        self, state: State, redex: Redex, goals: GoalSolver, branches: Iterable[Branch]
    ) -> Iterator[Branch]:
        """Summands cancel, so a variable in a sum can hold a name that no derivation would give."""
        if not self.theory.has_xor:
            yield from branches
            return
        known = [*state.saturation.knowledge.facts, *[call.term for call in state.calls]]
        small: list[Term] = [*atoms(*known, *self.model.globals), ZERO]
        sized = [term for term, _ in size_limits([redex], _RECEIVER, self.model)]
        own = [variable.name + _RECEIVER for variable in redex.actor.action.variables]

        def variants(branch: Branch, tried: int) -> Iterator[Branch]:
            yield branch
            bounded = [part for term in sized for part in subterms(substitute(term, branch.values))]
            given = variables(*[substitute(name, branch.values) for name in own])
            unsettled: list[Term] = [name for name in given if name not in branch.open]
            unsettled += [part for part in bounded if is_sum(part) and variables(part)]
            if unsettled and tried < _MOST_SUMS_SETTLED:
                choice = Goal(goals.fresh_variable())
                for value in (choice.term, *small):
                    chosen = [choice] if value == choice.term else []
                    for solved in goals.equate([(unsettled[0], value)], chosen, branch):
                        yield from variants(solved, tried + 1)

        for branch in branches:
            yield from variants(branch, 0)

    def earlier_values(self, state: State, branch: Branch) -> dict[str, Term]:
        return {name: branch.values[name] for name in state.choices if name in branch.values}

    def _extension(
        self, state: State, kind: Kind, redexes: list[Redex], branch: Branch
    ) -> Extension | None:
        """The step that was tried as a numbered event, unless it is impossible or idle."""
        self.budget.tick(10)
        first = redexes[0]
        then = outcome(redexes)
        sized = [] if kind.what == "filling" else size_limits(redexes, _RECEIVER, self.model)
        if not all(spread_bound(substitute(t, branch.values), bound, {}) for t, bound in sized):
            return None
        own = {each.name: each.name + _RECEIVER for each in first.actor.action.variables}
        given = [substitute(name, branch.values) for name in own.values()]
        earlier = self.earlier_values(state, branch)
        new = [name for name in variables(*given, *earlier.values()) if name not in state.choices]
        # The solver numbers its variables as it goes, so only their order identifies the event.
        in_order: dict[str, Term] = {name: f"?{at}" for at, name in enumerate(new)}
        calls = [each.actor.call.term for each in redexes]
        subject = (*calls, *[substitute(value, in_order) for value in given])
        number = self._numbering.next_in(state, kind, subject)
        final: dict[str, Term] = {name: choice_of(number, at) for at, name in enumerate(new)}
        values = {name: substitute(value, final) for name, value in branch.values.items()} | final
        for at, redex in enumerate(redexes):
            written = zip(redex.then.names, redex.actor.action.then.names, strict=True)
            values |= {tried: name + tag_of(number, at) for tried, name in written}
        event = Event(
            number,
            kind,
            then,
            tuple([each.actor for each in redexes]),
            own,
            tuple([goal.term for goal in public_goals(first)]) if len(redexes) == 1 else (),
            tuple(sized),
            tuple([pair for redex in redexes for pair in redex.distinct]),
        ).substitute(values)
        if event.distinct and not event.may_happen():
            return None
        earlier = {name: values[name] for name in earlier}
        return Extension(event, earlier) if earlier or self._adds_something(state, event) else None

    def _adds_something(self, state: State, event: Event) -> bool:
        calls = event.made.without_calls([actor.call.term for actor in event.actors]).calls
        pieces = [piece for message in event.made.messages for piece in components(message.term)]
        return bool(calls) or not all(map(state.saturation.knowledge.derivable, pieces))

    def openings(self, state: State) -> Iterator[Extension]:
        """Values for earlier choices under which the intruder could take more apart."""
        knowledge = state.saturation.knowledge
        facts = [fact for each in knowledge.templates.values() for fact in each]
        hidden = [part for parts in knowledge.sums.values() for part in parts]
        if not state.choices or not variables(*facts, *hidden):
            return
        goals, start = self.solver(state)
        branches = [branch for part in hidden for branch in goals.solve([Goal(part)], start)]
        for pair in itertools.combinations(hidden, 2):
            branches += goals.equate([pair], [], start)
        for fact in facts:
            for opening in self.theory.openings.get(fact[0], ()):
                own = {n: goals.fresh_variable() for n in variables(*opening.rule.premises)}
                keys = [Goal(substitute(key, own)) for key in opening.keys]
                content = substitute(opening.rule.conclusion, own)
                for branch in goals.equate([(fact, substitute(opening.shape, own))], keys, start):
                    found = substitute(content, branch.values)
                    circular = opening.rule is UNBLIND and found[1] in branch.open
                    if not circular and not knowledge.derivable(found):
                        branches.append(branch)
        for branch in branches:
            if values := self.earlier_values(state, branch):
                yield Extension(None, values)
