"""Stops messages from growing for ever, by summarising a variable's values with a wildcard."""

from __future__ import annotations

from smtverify.calculus.limits import Sent
from smtverify.calculus.model import Action
from smtverify.calculus.terms import (
    DH,
    ITSELF,
    PUB,
    SUMMARY,
    WILDCARD,
    XOR,
    Compound,
    Term,
    build,
    dh,
    is_public_key,
    size,
    subterms,
    summands,
    variables,
)
from smtverify.decide.steps import Step
from smtverify.errors import UndecidedError

_TALLEST_SHAPE = 12


class _History:
    """The compound messages that one variable has held."""

    def __init__(self) -> None:
        self.wrappings: dict[Term, int] = {}  # how many of them a value has wrapped, plus one
        self.shapes: dict[Term, None] = {}

    def record(self, value: Compound) -> int:
        earlier = [self.wrappings.get(part, 0) for part in subterms(value) if part != value]
        return self.wrappings.setdefault(value, 1 + max(earlier, default=0))

    def summarise(self, value: Compound, patience: int) -> Compound:
        """Add the value's shape, with `_` for each earlier value in it, and theirs in turn."""
        self._add(value)
        if any(ITSELF in summands(shape) for shape in self.shapes):
            raise UndecidedError(
                "a process keeps adding summands under xor to its own earlier messages, and no"
                " wildcard stands for just those; try a size bound, such as --size 4"
            )
        summary = (SUMMARY, *self.shapes)
        self.wrappings[summary] = patience
        return summary

    def _add(self, value: Term) -> None:
        if value[0] == SUMMARY:
            self.shapes.update(dict.fromkeys(value[1:]))
        elif isinstance(value, str):
            self.shapes[value] = None
        else:
            self.shapes[self._with_cut_parts(value, 1)] = None

    def _cut(self, part: Term, depth: int) -> Term:
        if isinstance(part, str) or part == WILDCARD:
            return part
        if part in self.wrappings or part[0] == SUMMARY or depth >= _TALLEST_SHAPE:
            self._add(part)
            return ITSELF
        return self._with_cut_parts(part, depth + 1)

    def _with_cut_parts(self, term: Compound, depth: int) -> Term:
        if term[0] == DH and is_public_key(term[2]):
            return dh(self._cut(term[1], depth), (PUB, self._cut(term[2][1], depth)))
        return build(term[0], [self._cut(part, depth) for part in term[1:]])


class Generaliser:
    """A variable is taken to grow once its values wrap one another `patience` deep.

    With `cumulative`, a variable has one summary for all its values, wherever they turn up.
    """

    def __init__(self, patience: int, cumulative: bool) -> None:
        self._patience = patience
        self._cumulative = cumulative
        self._histories: dict[tuple[int, Term], _History] = {}

    def generalise(self, step: Step) -> Step:
        """A step whose continuation includes this one's."""
        then = step.continuation
        sent: list[tuple[Action, Term]] = []
        called: list[tuple[Action, Term]] = []
        for actor in step.actors:
            action = actor.action
            if action.kind == "out" and len(step.actors) == 1 and action.message is not None:
                sent.append((action, action.message))
            sent += [(action, message.term) for message in action.then.messages]
            called += [(action, call.term) for call in action.then.calls]
        messages = [
            Sent(self._walk(action, written, message.term), message.at)
            for (action, written), message in zip(sent, then.messages, strict=True)
        ]
        calls = [
            call._replace(args=tuple(self._walk(action, written, call.term)[1:]))
            for (action, written), call in zip(called, then.calls, strict=True)
        ]
        return step._replace(
            continuation=then._replace(messages=tuple(messages), calls=tuple(calls))
        )

    def _walk(self, action: Action, written: Term, term: Term) -> Term:
        if not isinstance(written, str) and written[0] not in (XOR, DH):  # their parts may swap
            parts = zip(written[1:], term[1:], strict=True)
            return (term[0], *[self._walk(action, *pair) for pair in parts])
        if isinstance(term, str) or term[0] == SUMMARY or not variables(written):
            return term
        history = self._histories.setdefault((id(action), written), _History())
        if history.record(term) < self._patience and size(term) <= _TALLEST_SHAPE * self._patience:
            return term
        if not self._cumulative:
            history.shapes = {}
        return history.summarise(term, self._patience)
