"""Stops messages from growing for ever, by summarising a variable's values with a wildcard."""

from __future__ import annotations

from smtverify.calculus.limits import Sent
from smtverify.calculus.model import Action
from smtverify.calculus.terms import ANY, XOR, Term, size, variables
from smtverify.decide.steps import Step
from smtverify.intruder.knowledge import Knowledge


class Generaliser:
    """A variable that has held messages of more than `patience` sizes is taken to grow."""

    def __init__(self, patience: int) -> None:
        self._patience = patience
        self._sizes: dict[tuple[int, Term], set[int]] = {}

    def generalise(self, step: Step, knowledge: Knowledge) -> Step:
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
            Sent(self._walk(action, written, message.term, knowledge), message.at)
            for (action, written), message in zip(sent, then.messages, strict=True)
        ]
        calls = [
            call._replace(args=tuple(self._walk(action, written, call.term, knowledge)[1:]))
            for (action, written), call in zip(called, then.calls, strict=True)
        ]
        return step._replace(
            continuation=then._replace(messages=tuple(messages), calls=tuple(calls))
        )

    def _walk(self, action: Action, written: Term, term: Term, knowledge: Knowledge) -> Term:
        if isinstance(term, str) and not isinstance(written, str):
            return term
        if not isinstance(written, str) and written[0] != XOR:
            parts = zip(written[1:], term[1:], strict=True)
            return (term[0], *[self._walk(action, *pair, knowledge) for pair in parts])
        if not variables(written):
            return term
        sizes = self._sizes.setdefault((id(action), written), set())
        sizes.add(size(term))
        if isinstance(term, str) or len(sizes) <= self._patience:
            return term
        return (ANY, *sorted(_secrets(term, knowledge)))


def _secrets(term: Term, knowledge: Knowledge) -> set[str]:
    """Names from which, with what is derivable, the term can be built."""
    if knowledge.derivable(term):
        return set()
    if isinstance(term, str):
        return {term}
    return {name for part in term[1:] for name in _secrets(part, knowledge)}
