"""A state together with when each of its calls was made, and what the intruder had in each phase.

Its messages are all of one `NormalForms` table, so no step walks one as a tree.
"""

from __future__ import annotations

import copy
from collections.abc import Iterable

from smtverify.calculus.limits import Call, Limit, Sent, endless_calls
from smtverify.calculus.normal_forms import NormalForms
from smtverify.calculus.terms import Term, distinct_parts, is_bound, is_intruder_name
from smtverify.decide.steps import Step
from smtverify.intruder.derivations import Proof
from smtverify.intruder.ground import GroundKnowledge
from smtverify.intruder.primitives import Theory
from smtverify.support.budget import Budget
from smtverify.support.tuples import NamedTuple


class Made(NamedTuple):
    """One occurrence of a call, or endlessly many if it is replicated."""

    number: int
    call: Call
    time: int  # the step that made it, counted from 1; 0 if it was there at the start
    phase: int
    is_endless: bool


class History:
    def __init__(
        self,
        initial: Limit,
        endless: Iterable[Term],
        theory: Theory,
        budget: Budget,
        forms: NormalForms | None = None,
    ) -> None:
        self.forms = forms or theory.equations.normal_forms()
        self.knowledge = GroundKnowledge(theory, self.forms, budget)
        self.calls: list[Call] = []
        self.replicated: list[Call] = []
        self.drawn: tuple[
            Call, ...
        ] = ()  # the copies that have moved, of the start's endless calls
        self.names: dict[str, None] = {}  # all that it has ever bound
        self.phase = 0
        self._messages: dict[int, Sent] = {}
        self._made: dict[str, tuple[Made, ...]] = {}
        self._ended: tuple[tuple[int, GroundKnowledge], ...] = ()  # phases, with what was known
        self._time = 0
        blocks = [Limit(calls=(Call.of(term),)) for term in sorted(endless, key=repr)]
        self._add(initial._replace(blocks=(*initial.blocks, *blocks)))
        self._first_replicated = len(self.replicated)  # of those that steps make

    def copy(self) -> History:
        twin = copy.copy(self)
        twin.knowledge, twin.names = self.knowledge.copy(), self.names.copy()
        twin.calls, twin.replicated = self.calls.copy(), self.replicated.copy()
        twin._messages, twin._made = self._messages.copy(), self._made.copy()
        return twin

    def made(self, name: str) -> tuple[Made, ...]:
        return self._made.get(name, ())

    def table(self, name: str) -> list[Call]:
        return [each.call for each in self.made(name)]

    def knowledge_by(self, phase: int | None) -> GroundKnowledge:
        """What the intruder had by the end of the phase, or has now if that is yet to come."""
        if phase is None or phase >= self.phase:
            return self.knowledge
        return [knowledge for ended, knowledge in self._ended if ended <= phase][-1]

    def derivable(self, message: Term) -> bool:
        return self.knowledge.derivation(message) is not None

    def take(self, step: Step) -> None:
        """A call that moves is used up, or else is a further copy of a replicated one."""
        self._time += 1
        if step.phase is not None:
            self._ended += ((self.phase, self.knowledge.copy()),)
            self.phase = step.phase
        for actor in step.actors:
            term, present = self._normal(actor.call).term, [call.term for call in self.calls]
            if term in present:
                del self.calls[present.index(term)]
            elif not any(call.term == term for call in self.replicated[self._first_replicated :]):
                self.drawn += (actor.call,)
        if not step.actors and step.derivation is not None:
            self.knowledge.learn(step.derivation)
        self._add(step.continuation)

    def state(self) -> Limit:
        own = [Sent(name) for name in self.names if is_intruder_name(name)]
        messages = [each for each in own if id(each.term) not in self._messages]
        messages += self._messages.values()
        blocks = tuple([Limit(calls=(call,)) for call in self.replicated])
        return Limit(tuple(self.names), tuple(messages), tuple(self.calls), blocks)

    def _add(self, part: Limit) -> None:
        """No copy is ever made of a block that is more than one call."""
        calls = [*map(self._normal, part.calls)]
        endless = [*map(self._normal, endless_calls(part))]
        self.calls += calls
        self.replicated += endless
        for at, call in enumerate([*calls, *endless]):
            earlier = self.made(call.name)
            made = Made(len(earlier), call, self._time, self.phase, at >= len(calls))
            self._made[call.name] = (*earlier, made)
        sent = [Sent(self.forms.of(message.term), message.at) for message in part.messages]
        for message in sent:
            self._messages.setdefault(id(message.term), message)
            self.knowledge.learn(Proof(message.term, "known"))
        held = distinct_parts(*Limit((), tuple(sent), (*calls, *endless)).own_terms())
        names = [each for each in held if isinstance(each, str) and is_bound(each)]
        self.names.update(dict.fromkeys([*map(str, map(self.forms.of, part.names)), *names]))

    def _normal(self, call: Call) -> Call:
        return call._replace(args=tuple(map(self.forms.of, call.args)))
