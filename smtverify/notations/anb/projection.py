"""From the narration to roles: what each makes, sends, accepts and claims.

`knowledge.py` decides what a role can build and check. This module goes through the
messages in order, and places the constraints and goals between them.
"""

from __future__ import annotations

import itertools

from smtverify.calculus.source import Position
from smtverify.calculus.terms import (
    PAIR,
    ZERO,
    Term,
    atoms,
    variables,
    xor,
)
from smtverify.errors import InputError
from smtverify.notations import roles
from smtverify.notations.anb import advice
from smtverify.notations.anb.channels import wrap
from smtverify.notations.anb.duties import Duty, Kind, Moment
from smtverify.notations.anb.guessing import tests_of_a_guess
from smtverify.notations.anb.knowledge import Knowledge
from smtverify.notations.anb.messages import instantiate, inv
from smtverify.notations.anb.narration import (
    GUESS,
    INTRUDER,
    NUMBER,
    PUBLIC_KEY,
    Exchange,
    Narration,
    Secrecy,
)
from smtverify.notations.roles import ANY_TYPE, PSEUDONYM
from smtverify.notations.roles.lookalikes import may_as_well_have_no_type


def project(narration: Narration, duties: list[Duty]) -> list[roles.Role]:
    """All roles go through the narration together, so that its first mistake is reported."""
    each_role = {
        name: _Projection(narration, name, [duty for duty in duties if duty.role == name])
        for name in narration.acting_roles()
    }
    makers = narration.makers()
    for number, exchange in enumerate(narration.exchanges):
        fresh = [word for word, first in makers.items() if first == number]
        each_role[exchange.channel.sender.role].send(exchange, fresh)
        each_role[exchange.channel.receiver.role].receive(exchange)
    everyone = [each.finish() for each in each_role.values()]
    return [_without_idle_types(role, everyone, narration) for role in everyone]


def _without_idle_types(
    role: roles.Role, everyone: list[roles.Role], narration: Narration
) -> roles.Role:
    """A value that is declared with no type gets one only where that could matter."""
    fresh = [
        roles.Value(each.name)
        if each.name not in narration.types
        and each.type != PSEUDONYM
        and may_as_well_have_no_type(each.name, role, everyone)
        else each
        for each in role.fresh
    ]
    return role._replace(fresh=tuple(fresh))


class _Projection:
    def __init__(self, narration: Narration, name: str, duties: list[Duty]) -> None:
        self._narration = narration
        self._name = name
        self._duties = list(duties)
        self._constraints = list(narration.constraints)
        self._types = {f"[{role}]": PSEUDONYM for role in narration.knowledge} | {**narration.types}
        self._knowledge = Knowledge(self._types)
        words = atoms(*narration.types, *narration.terms())
        self._spare_names = (f"X{n}" for n in itertools.count(1) if f"X{n}" not in words)
        self._names: dict[str, str] = {}  # what the role calls each variable that it has bound
        self._fresh: list[str] = []
        self._events: list[roles.Event] = []
        agents = [*narration.given_agents(name), *narration.fixed_agents()]
        public = [GUESS, *narration.formats]
        self._knowledge.give([*agents, *public, *narration.knowledge[name].terms])
        self._restrict()

    def finish(self) -> roles.Role:
        self._fulfil_last_duties()
        types, meanings = self._knowledge.types, self._knowledge.meanings
        return roles.Role(
            self._name,
            tuple(self._narration.given_agents(self._name)),
            tuple(roles.Value(word, self._type_of_fresh(word)) for word in self._fresh),
            tuple(roles.Value(shown, types.get(each)) for each, shown in self._names.items()),
            tuple(self._events),
            self._narration.knowledge[self._name].at,
            tuple((shown, meanings[v]) for v, shown in self._names.items() if shown != meanings[v]),
        )

    def _type_of_fresh(self, word: str) -> str:
        """OFMC makes a `Number` of a value with no type. `Untyped` is meant to allow still more."""
        return self._types.get(word, ANY_TYPE if word in self._narration.untyped else NUMBER)

    def send(self, exchange: Exchange, fresh: list[str]) -> None:
        """The role sends its own view of the message, so it passes on what it took unchecked."""
        self._fresh += fresh
        pairs = [inv(word) for word in fresh if self._types.get(word) == PUBLIC_KEY]
        self._knowledge.give([*fresh, *pairs])
        channel = exchange.channel
        payload = self._view(exchange.message)
        if payload is None:
            raise self._cannot_build(exchange.message, f"message {exchange.label}", exchange.at)
        receiver = self._view(channel.receiver.address)
        if receiver is None and (channel.authentic or channel.confidential):
            raise advice.cannot_address(exchange)
        self._fulfil_early_duties()
        wire = wrap(channel, channel.sender.address, receiver, payload)
        recipient = self._view(channel.receiver.role)
        self._events.append(roles.Send(exchange.label, self._name, recipient, wire, exchange.at))
        self._guard_against_guessing(wire)

    def _guard_against_guessing(self, wire: Term) -> None:
        for number, goal in enumerate(self._narration.goals):
            if not (isinstance(goal, Secrecy) and goal.guessable):
                continue
            weak = self._view(goal.message)
            honest = tuple(filter(None, [self._agent(word) for word in goal.agents]))
            for test in tests_of_a_guess(wire, weak, self._name) if weak else ():
                self._events.append(roles.Claim(number, roles.Secrecy(test, weak), honest, goal.at))

    def receive(self, exchange: Exchange) -> None:
        """The role accepts all that fits its view, and then makes the checks that it now can."""
        channel, at = exchange.channel, exchange.at
        # The channel itself tells the receiver this address.
        shows_sender = channel.authentic or channel.sender.pseudonymous
        origin = channel.sender.address if shows_sender else self._name
        pattern, checks = self._knowledge.receive((PAIR, origin, exchange.message))
        bound = self._bind(pattern)
        wire = wrap(channel, bound[1], channel.receiver.address, bound[2])
        believed = self._view(channel.sender.role, only_bound=True)
        self._events.append(roles.Receive(exchange.label, believed, self._name, wire, at))
        for left, right in checks:
            if not self._is_bound(left):
                left, right = (right, left) if self._is_bound(right) else (ZERO, xor([left, right]))
            self._events.append(roles.Match(self._bind(right), self._bind(left), at))
        self._restrict()
        self._fulfil_early_duties()

    def _is_bound(self, view: Term) -> bool:
        return all(variable in self._names for variable in variables(view))

    def _bind(self, view: Term) -> Term:
        """The view in the role's own names, which its new variables now get."""
        for variable in variables(view):
            if variable not in self._names:
                self._names[variable] = self._new_name(self._knowledge.meanings[variable])
        return instantiate(view, self._names)

    def _new_name(self, meaning: Term) -> str:
        """A value keeps its word. A constant that the role cannot check, or a compound, is `Xn`."""
        is_value = isinstance(meaning, str) and self._narration.is_variable(meaning)
        if is_value and meaning not in self._names.values():
            return str(meaning)
        return next(self._spare_names)

    def _view(self, message: Term, only_bound: bool = False) -> Term | None:
        view = self._knowledge.build(message)
        if view is None or (only_bound and not self._is_bound(view)):
            return None
        return self._bind(view)

    def _agent(self, word: str) -> str | None:
        view = self._view(word)
        return view if isinstance(view, str) else None

    def _restrict(self) -> None:
        """Test each constraint of `where` as soon as the role knows the agents in it."""
        for constraint in list(self._constraints):
            left, right, at = constraint
            one = self._agent(left)
            other = right if right == INTRUDER else self._agent(right)
            if one is None or other is None:
                continue
            self._constraints.remove(constraint)
            if right != INTRUDER:
                self._events.append(roles.Differ(one, other, at))
            elif left != self._name and self._narration.is_variable(left):
                self._events.append(roles.Honest(one, at))

    def _fulfil_early_duties(self) -> None:
        for duty in list(self._duties):
            if duty.moment == Moment.EARLIEST and (event := self._event(duty)):
                self._duties.remove(duty)
                self._events.append(event)

    def _fulfil_last_duties(self) -> None:
        """A claim that cannot be made is an error unless it is optional, so none is lost unseen."""
        for duty in self._duties:
            if event := self._event(duty):
                self._events.append(event)
            elif duty.optional:
                continue
            elif self._knowledge.build(duty.message) is None:
                raise self._cannot_build(duty.message, "the message of this goal", duty.at)
            elif duty.kind != Kind.SIGNAL:  # with no signal, the goal fails
                raise advice.unknown_partner(duty)

    def _event(self, duty: Duty) -> roles.Event | None:
        """The signal or claim, if the role has all that goes into it."""
        data = self._view(duty.message)
        agents = {word: view for word in duty.agents if (view := self._agent(word))}
        if data is None or (duty.partner is not None and duty.partner not in agents):
            return None
        return duty.event(data, agents)

    def _cannot_build(self, message: Term, what: str, at: Position) -> InputError:
        return advice.cannot_build(self._narration, self._name, self._knowledge, message, what, at)
