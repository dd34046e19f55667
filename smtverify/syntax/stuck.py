"""Where a parser got stuck, and what it would have taken there."""

from __future__ import annotations

from functools import cached_property
from typing import TYPE_CHECKING

from smtverify.syntax.tables import END, Tables

if TYPE_CHECKING:
    from smtverify.syntax.lalr import Token


class StuckError(Exception):
    """The token of an `END` has no text, and the place of the token before it."""

    def __init__(self, token: Token, tables: Tables, states: list[int], final: int) -> None:
        super().__init__(token)
        self.token = token
        self._tables = tables
        self._states = states
        self._final = final

    @cached_property
    def accepted(self) -> set[str]:
        """The terminals that could stand in the place of the token."""
        listed = self._tables.actions[self._states[-1]]
        return {symbol for symbol in listed if symbol.isupper() and self._accepts(symbol)}

    def _accepts(self, terminal: str) -> bool:
        """A state may reduce on a terminal that the states below it then refuse."""
        actions, states = self._tables.actions, self._states.copy()
        while (action := actions[states[-1]].get(terminal)) is not None and action < 0:
            origin, size, *_ = self._tables.rules[~action]
            del states[len(states) - size :]
            states.append(actions[states[-1]][origin])
        return states[-1] == self._final if terminal == END else action is not None
