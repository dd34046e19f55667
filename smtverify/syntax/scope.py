"""What each word stands for at one place of a model's text."""

from __future__ import annotations

import itertools
from collections.abc import Iterable

from smtverify.calculus.model import Action
from smtverify.calculus.terms import Term, atoms
from smtverify.syntax.lalr import Token

Shadowed = dict[str, Term | None]


class Scope:
    """Each binder gets a tag of its own, so that moving it outwards captures nothing."""

    def __init__(self) -> None:
        self.values: dict[str, Term] = {}
        self._tags = itertools.count()

    def fresh(self, word: str) -> str:
        return f"{word}#{next(self._tags)}"

    def bind(self, tokens: Iterable[Token], mark: str) -> tuple[dict[str, Token], Shadowed]:
        """Bring names into scope. Returns each with its token, and what `unbind` needs."""
        names = {}
        shadowed: Shadowed = {}
        for token in tokens:
            names[name := self.fresh(mark + token.value)] = token
            shadowed.setdefault(token.value, self.values.get(token.value))
            self.values[token.value] = name
        return names, shadowed

    def define(self, word: str, value: Term) -> Shadowed:
        shadowed = {word: self.values.get(word)}
        self.values[word] = value
        return shadowed

    def unbind(self, shadowed: Shadowed) -> None:
        for word, value in shadowed.items():
            if value is None:
                del self.values[word]
            else:
                self.values[word] = value


def free_in_action(action: Action) -> list[str]:
    bound = {*action.then.names, *[variable.name for variable in action.variables]}
    bound.update(action.condition.bound_variables())
    return [name for name in atoms(*action.terms()) if name not in bound]
