"""The plain semantics of single states, by which every attack is replayed."""

from __future__ import annotations

import copy
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING

from smtverify.calculus.conditions import Implication
from smtverify.calculus.limits import STOP, Call, Limit, Sent, called
from smtverify.calculus.model import BUILT_IN_SECRET, SECRET, Model, Rule
from smtverify.calculus.normal_forms import NormalForms
from smtverify.calculus.terms import (
    DH,
    WILDCARD_HEADS,
    Term,
    distinct_parts,
    head_of,
    is_bound,
    is_intruder_name,
    is_public_key,
    is_variable,
    size,
)
from smtverify.decide.scope import beyond_limits
from smtverify.decide.steps import Actor, Step, outcome, sized_parts
from smtverify.decide.traces.moves import Move
from smtverify.decide.traces.states import PlainState
from smtverify.decide.traces.states import process as process
from smtverify.errors import unless_undecided
from smtverify.intruder.primitives import Theory
from smtverify.support.budget import Budget
from smtverify.support.tuples import NamedTuple

if TYPE_CHECKING:
    from smtverify.decide.traces.history import History
    from smtverify.decide.traces.starts import BlockCopy


class Firing(NamedTuple):
    """A claim that these calls can move, with these values for the variables of their actions.

    With no actors, the intruder uses a rule with the values, or a phase begins, or it is `LATER`.
    """

    actors: tuple[Actor, ...]
    tags: tuple[str, ...]  # one for each actor, to set its new names and variables apart
    values: Mapping[str, Term]  # by name, or by name and tag if two actors share the name
    phase: int | None = None
    rule: Rule | None = None


# `#later`: all calls but those of `Secret` stop for good. Its step has no actors either.
LATER = Firing((), (), {})


def to_phase(phase: int) -> Firing:
    """On to a later phase, in which only its own actions and the built-in `Secret` can move."""
    return Firing((), (), {}, phase)


MESSAGES = "<>"


class Trace(NamedTuple):
    initial: Limit
    steps: list[Step]
    final: Limit
    firings: tuple[Firing, ...] = ()  # one for each step
    endless: frozenset[Term] = frozenset()  # initial events of which there are always more
    history: History | None = None  # if the model is beyond limits; its messages may then be huge
    lacking: frozenset[str] = frozenset()  # calls, or `MESSAGES`, that its start may leave out
    counts: bool = True  # False if its very start breaks a restriction, or is no state
    suggested: Mapping[str, Term] | None = None  # values to try first for the left of a query
    copies: tuple[BlockCopy, ...] = ()  # what its start is made of, for a certificate to say


class Replay:
    """A trace that grows by one checked firing at a time. Nothing of a firing is trusted.

    `endless` are the calls of which the initial state has always more. An `earlier` replay, of the
    same model, lends what it has worked out of its firings, which depends on no state.
    """

    def __init__(
        self,
        initial: Limit,
        model: Model,
        theory: Theory,
        budget: Budget,
        endless: frozenset[Term] = frozenset(),
        earlier: Replay | None = None,
    ) -> None:
        self._initial = initial
        self._endless = endless
        self._model = model
        self._theory = theory
        self._budget = budget
        self._state: PlainState | History
        self._forms: NormalForms
        # By `id`. Each entry holds on to its firing, so that the `id` is not given to another.
        self._known: dict[int, tuple[Firing, Firing, list[Move]]] = (
            earlier._known if earlier else {}
        )
        forms: NormalForms | None = earlier._forms if earlier else None
        if beyond_limits(model, theory):
            from smtverify.decide.traces import history

            self._state = history.History(initial, endless, theory, budget, forms)
            self._forms = self._state.forms
        else:
            self._state = PlainState(initial, theory, budget)
            self._forms = forms or NormalForms({}, {})
        self._steps: list[Step] = []
        self._firings: tuple[Firing, ...] = ()
        self._is_later = False
        self.phase = 0
        # A wildcard takes one value before any step. Left in, it would stand for more at each use.
        is_state = self._are_messages(initial.own_terms())
        self._counts = is_state and self._meets(self._state, model.restrictions)

    def copy(self) -> Replay:
        twin = copy.copy(self)
        twin._state, twin._steps = self._state.copy(), self._steps.copy()
        return twin

    @property
    def calls(self) -> Sequence[Call]:
        return self._state.calls

    @property
    def replicated(self) -> Sequence[Call]:
        """The calls that are never used up."""
        return self._state.replicated

    def derivable(self, term: Term) -> bool:
        """Can the intruder derive this message, which has no variable, now? True is certain."""
        return self._state.derivable(self._forms.of(term))

    def fire(self, firing: Firing) -> bool:
        """Take the step if it is possible now, and breaks no restriction. Else nothing changes."""
        self._budget.tick()
        _, firing, moves = self._known.get(id(firing)) or self._worked_out(firing)
        if moves:
            step = self._possible_step(moves)
        elif firing.rule is not None:
            return self._deduce(firing.rule, firing)
        else:
            step = self._later_step() if firing.phase is None else self._phase_step(firing.phase)
        return step is not None and self._take(step, firing)

    def _worked_out(self, firing: Firing) -> tuple[Firing, Firing, list[Move]]:
        """The firing, the same in normal form, and its moves."""
        forms = self._forms
        values = {name: forms.of(value) for name, value in firing.values.items()}
        moves = []
        for actor, tag in zip(firing.actors, firing.tags, strict=True):
            call = actor.call._replace(args=tuple(map(forms.of, actor.call.args)))
            moves.append(Move(actor._replace(call=call), tag, values, forms))
        return self._known.setdefault(id(firing), (firing, firing._replace(values=values), moves))

    def deduce(self, rule: Rule, values: Mapping[str, Term]) -> bool:
        """Let the intruder use one of the model's rules, if it can now."""
        return self.fire(Firing((), (), values, rule=rule))

    def apply(self, function: str, parts: Sequence[Term]) -> bool:
        """Let it apply a public function, so that it can open what an equation makes of that."""
        rule = _application(function, len(parts))
        return self.deduce(rule, dict(zip(map(str, rule.premises), parts, strict=True)))

    def trace(self) -> Trace:
        state, steps = self._state, self._steps.copy()
        if isinstance(state, PlainState):
            final = process(state.messages, state.calls) if steps else self._initial
            told = self._initial, steps, final, self._firings, self._endless
            return Trace(*told, counts=self._counts)
        # The start is written with the copies that were needed of its endless calls.
        written = [call.term for call in self._initial.calls]
        events = [Call.of(term) for term in sorted(self._endless.difference(written), key=repr)]
        events = [call for call in events if call.name not in self._model.definitions]
        initial = process(self._initial.messages, [*self._initial.calls, *state.drawn, *events])
        told = initial, steps, state.state(), self._firings, self._endless
        return Trace(*told, history=state.copy(), counts=self._counts)

    def _take(self, step: Step, firing: Firing) -> bool:
        """More events and messages only help a right side, so the left says what may break."""
        made = called([step.continuation])
        at_risk = [
            restriction
            for restriction in self._model.restrictions
            if any(
                fact.name in made if isinstance(fact, Call) else step.continuation.messages
                for fact, _, _ in restriction.given.occurrences
            )
        ]
        following = self._state.copy() if at_risk else self._state
        following.take(step)
        if not self._meets(following, at_risk):
            return False
        self._state = following
        self._steps.append(step)
        self._firings += (firing,)
        self._is_later |= not step.actors and step.phase is None and step.derivation is None
        self.phase = self.phase if step.phase is None else step.phase
        return True

    def _meets(self, state: PlainState | History, restrictions: Sequence[Implication]) -> bool:
        """Is it certain that the state meets them all?"""
        if not restrictions:
            return True
        from smtverify.decide.traces.implications import meets

        assert not isinstance(state, PlainState)
        with unless_undecided():
            return all(meets(state, each, self._budget) for each in restrictions)
        return False

    def _later_step(self) -> Step | None:
        if self._is_later or not self._model.later:
            return None
        return Step((), None, None, Limit(messages=self._model.later))

    def _phase_step(self, phase: int) -> Step | None:
        return Step((), None, None, STOP, phase=phase) if phase > self.phase else None

    def _deduce(self, rule: Rule, firing: Firing) -> bool:
        """It is kept as a step, unless the intruder has its result without."""
        state, values = self._state, firing.values
        function, arity = str(head_of(rule.conclusion)), len(rule.premises)
        is_public = self._theory.builders.get(function) == arity
        if rule not in self._model.rules and not (
            is_public and rule == _application(function, arity)
        ):
            return False
        if isinstance(state, PlainState):
            return state.derivable(self._forms.instance(rule.conclusion, values))
        proof = state.knowledge.deduction(rule, values)
        if proof is None or not self._are_messages([proof.term, *values.values()]):
            return False
        step = Step((), None, None, Limit(messages=(Sent(proof.term, rule.at),)), derivation=proof)
        return state.knowledge.holds(proof.term) or self._take(step, firing)

    def _possible_step(self, moves: list[Move]) -> Step | None:
        """The step, if it meets every condition of the semantics. The cheap ones come first.

        The calls are present and in their phase, the conditions hold, the input is derivable or
        sent by the partner, the values are messages, the new names are new, and the size bounds are
        kept.
        """
        actors = [move.actor for move in moves]
        if not self._can_move(actors):
            return None
        if not all(move.is_allowed(self._theory, self._state.table) for move in moves):
            return None
        if not self._is_offered(moves):
            return None
        if not self._are_messages([value for move in moves for value in move.chosen.values()]):
            return None
        redexes = [move.redex for move in moves]
        then = outcome(redexes)
        if len({name for name in then.names if name not in self._state.names}) < len(then.names):
            return None
        if not all(move.keeps_size_bounds() for move in moves):
            return None
        if any(size(term) > bound for term, bound in sized_parts(redexes, self._model)):
            return None
        first, state = redexes[0], self._state
        received = first.message if first.actor.action.kind == "in" else None
        step = Step(tuple(actors), first.channel, received, then)
        if received is None or len(moves) > 1 or isinstance(state, PlainState):
            return step
        return step._replace(derivation=state.knowledge.derivation(received))

    def _can_move(self, actors: Sequence[Actor]) -> bool:
        """Is each a call of its own in the state, with one of the model's actions for it now?"""
        for actor in actors:
            call, definition = actor.call, actor.definition
            if self._model.definition_of(call) is not definition:
                return False
            if not any(action is actor.action for action in definition.actions):
                return False
            if actor.action.phase != self.phase and definition != BUILT_IN_SECRET:
                return False
            if self._is_later and call.name != SECRET:
                return False
            needed = _count(call, [each.call for each in actors])
            if _count(call, self.calls) < needed and not _count(call, self.replicated):
                return False
        return True

    def _are_messages(self, values: list[Term]) -> bool:
        """Are they concrete, with no bound name but the state's and the intruder's own?"""

        def is_proper(part: Term) -> bool:
            if not isinstance(part, str):
                return part[0] not in WILDCARD_HEADS and (part[0] != DH or is_public_key(part[2]))
            if is_bound(part):
                return part in self._state.names or is_intruder_name(part)
            return not is_variable(part)

        return all(map(is_proper, distinct_parts(*values)))

    def _is_offered(self, moves: list[Move]) -> bool:
        """Does the intruder, or else the partner, provide what the first action waits for?"""
        first = moves[0]
        if len(moves) == 1:
            received = first.message if first.actor.action.kind == "in" else None
            needed = [term for term in (first.channel, received) if term is not None]
            return all(map(self._state.derivable, needed))
        if [move.actor.action.kind for move in moves] != ["in", "out"]:
            return False
        return first.channel is moves[1].channel and first.message is moves[1].message


def _count(call: Call, calls: Sequence[Call]) -> int:
    return [each.args for each in calls if each.name == call.name].count(call.args)


def _application(function: str, arity: int) -> Rule:
    parts = tuple([f"?part#{at}" for at in range(arity)])
    return Rule(parts, (function, *parts), "equation")


def replay(
    initial: Limit,
    firings: Sequence[Firing],
    model: Model,
    theory: Theory,
    budget: Budget,
    endless: frozenset[Term] = frozenset(),
) -> Trace | None:
    """None if some firing is not possible when its turn comes."""
    run = Replay(initial, model, theory, budget, endless)
    return run.trace() if all(map(run.fire, firings)) else None
