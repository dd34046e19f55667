"""Guessing a step that is possible in a ground state. The replay decides if it is."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from random import Random
from typing import TypeVar

from smtverify.calculus.limits import Call
from smtverify.calculus.model import Action, Model
from smtverify.calculus.solutions import solutions
from smtverify.calculus.terms import (
    NEXT,
    NOUGHT,
    Head,
    Substitution,
    Term,
    distinct_parts,
    head_of,
    intruder_name,
)
from smtverify.decide.steps import Actor
from smtverify.decide.traces.moves import Move
from smtverify.decide.traces.replay import Firing, Replay
from smtverify.intruder.primitives import Theory

T = TypeVar("T")

_LARGEST = 1_000  # symbols of a message, which each round may double
_MOSTLY = 0.85
_MOST_MATCHES_TRIED = 12


class Walker:
    """One trace. The intruder passes on what it has seen, and builds the rest from its parts."""

    def __init__(self, replay: Replay, model: Model, theory: Theory, random: Random) -> None:
        self.replay = replay
        self.firings: list[Firing] = []
        self._model, self._theory, self._random = model, theory, random
        self._forms = theory.equations.normal_forms()
        self._seen: dict[Head, dict[int, Term]] = {}  # all parts of messages and calls, by head
        self._sizes: dict[int, int] = {}
        self._is_overgrown = False
        self._had = [self._forms.of(intruder_name(1))]
        if NEXT in theory.builders:
            self._had += map(self._forms.of, (NOUGHT, (NEXT, NOUGHT)))
        start = replay.trace().initial
        self._notice([each.term for each in start.messages], start.calls)

    def actors(self) -> list[Actor]:
        """None once a message has grown too large to go on with."""
        return [
            Actor(call, definition, action)
            for call in (*self.replay.calls, *self.replay.replicated)
            if not self._is_overgrown and (definition := self._model.definition_of(call))
            for action in definition.actions
        ]

    def take(self, firing: Firing) -> bool:
        if self._is_overgrown or not self.replay.fire(firing):
            return False
        self.firings.append(firing)
        for actor, tag in zip(firing.actors, firing.tags, strict=True):
            call = actor.call._replace(args=tuple(map(self._forms.of, actor.call.args)))
            offered = {name: self._forms.of(value) for name, value in firing.values.items()}
            move = Move(actor._replace(call=call), tag, offered, self._forms).redex
            sent = [each.term for each in move.then.messages]
            if len(firing.actors) == 1 and actor.action.kind == "out" and move.message:
                sent.append(move.message)
            self._notice(sent, move.then.calls)
        return True

    def try_action(self, actor: Actor, others: Sequence[Actor], tags: tuple[str, ...]) -> bool:
        """An input meets one of the `others` if that sends on its channel."""
        action, values = actor.action, self._values(actor)
        if action.kind == "in" and action.channel and self._is_fixed(action.channel, values):
            channel = self._forms.instance(action.channel, values)
            offers = [each for other in others if (each := self._offer(other, channel))]
            if offers and action.message:
                sender, message, sent = self._random.choice(offers)
                matched = self._one(self._forms.matches([(action.message, message)], values, []))
                if matched is None or (met := self._met(action, matched)) is None:
                    return False
                own = _chosen(actor, met, tags[0]) | _chosen(sender, sent, tags[1])
                return self.take(Firing((actor, sender), tags, own))
        for pattern in (action.channel, action.message) if action.kind == "in" else ():
            values = self._filled(pattern, self._aimed(action, values)) if pattern else values
        met = self._met(action, values)
        return met is not None and self.take(Firing((actor,), tags[:1], _chosen(actor, met, "")))

    def _offer(self, sender: Actor, channel: Term) -> tuple[Actor, Term, Substitution] | None:
        action = sender.action
        if action.kind != "out" or not action.channel or not action.message:
            return None
        values = self._met(action, self._values(sender))
        if values is None or not all(
            self._is_fixed(t, values) for t in (action.channel, action.message)
        ):
            return None
        if self._forms.instance(action.channel, values) is not channel:
            return None
        return sender, self._forms.instance(action.message, values), values

    def _values(self, actor: Actor) -> Substitution:
        return dict(zip(actor.definition.params, map(self._forms.of, actor.call.args), strict=True))

    def _is_fixed(self, pattern: Term, values: Substitution) -> bool:
        return self._forms.is_fixed(pattern, values)

    def _met(self, action: Action, values: Substitution) -> Substitution | None:
        def table(name: str) -> list[Call]:
            rows = [
                call for call in (*self.replay.calls, *self.replay.replicated) if call.name == name
            ]
            return [row._replace(args=tuple(map(self._forms.of, row.args))) for row in rows]

        return self._one(solutions(action.condition, values, self._forms, [], table))

    def _aimed(self, action: Action, values: Substitution) -> Substitution:
        """Values with which the process comes to hold something that is spoken of elsewhere."""
        if self._random.random() < _MOSTLY:
            for argument in [each for call in action.then.calls for each in call.args]:
                values = self._as_seen(argument, values) or values
        return values

    def _as_seen(self, pattern: Term, values: Substitution) -> Substitution | None:
        if isinstance(pattern, str) or self._is_fixed(pattern, values):
            return None
        seen = list(self._seen.get(pattern[0], {}).values())
        self._random.shuffle(seen)
        tried = seen[:_MOST_MATCHES_TRIED]
        return next(
            (v for each in tried for v in self._forms.matches([(pattern, each)], values, [])), None
        )

    def _filled(self, pattern: Term, values: Substitution) -> Substitution:
        if self._is_fixed(pattern, values):
            return values
        if isinstance(pattern, str):
            return {**values, pattern: self._random.choice(self._had)}
        if self._random.random() < _MOSTLY and (seen := self._as_seen(pattern, values)):
            return seen
        for part in sorted(pattern[1:], key=lambda each: isinstance(each, str)):
            values = self._filled(part, values)
        return values

    def _notice(self, messages: Sequence[Term], calls: Sequence[Call]) -> None:
        sent = list(map(self._forms.of, messages))
        for message in sent:
            self._had.append(message)
            is_open = head_of(message) in self._theory.data and self._size(message) <= _LARGEST
            sent += message[1:] if is_open else ()
        held = [self._forms.of(argument) for call in calls for argument in call.args]
        self._is_overgrown |= any(self._size(each) > _LARGEST for each in (*sent, *held))
        for part in distinct_parts(*sent, *held):
            self._seen.setdefault(head_of(part), {})[id(part)] = part

    def _size(self, term: Term) -> int:
        if not isinstance(term, str) and id(term) not in self._sizes:
            self._sizes[id(term)] = 1 + sum(map(self._size, term[1:]))
        return self._sizes.get(id(term), 1)

    def _one(self, found: Iterable[T]) -> T | None:
        some = [each for each, _ in zip(found, range(_MOST_MATCHES_TRIED), strict=False)]
        return self._random.choice(some) if some else None


def _chosen(actor: Actor, values: Substitution, tag: str) -> dict[str, Term]:
    names = [variable.name for variable in actor.action.variables]
    return {name + tag: values[name] for name in names if name in values}
