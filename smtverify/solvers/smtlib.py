"""The part of an SMT session that is the same for every solver: the SMT-LIB dialogue."""

from __future__ import annotations

import re
from abc import ABC, abstractmethod
from collections.abc import Sequence

from smtverify.budget import Budget
from smtverify.errors import InternalError, UndecidedError

PREAMBLE = """\
(set-option :produce-models true)
(set-option :produce-unsat-assumptions true)
(set-logic QF_UF)
"""

_QUICK_CHARACTERS = 50_000
_TOKEN = re.compile(r"[()]|[^\s()]+")


class SmtLibSession(ABC):
    """Asks in SMT-LIB, and accepts no reply but the ones that it expects."""

    def __init__(self, solver_name: str) -> None:
        self._solver_name = solver_name
        self._queued: list[str] = []
        self._characters = 0
        self._assumptions: Sequence[str] = ()
        self._satisfiable: bool | None = None
        self._sound = True
        self._closed = False

    def add(self, commands: str) -> None:
        self._require_usable()
        self._satisfiable = None
        self._queued.append(commands)
        self._characters += len(commands)

    def solve(self, assumptions: Sequence[str], budget: Budget) -> bool:
        self._require_usable()
        self._satisfiable = None
        budget.check()
        commands, self._queued = "\n".join(self._queued), []
        if "\0" in commands:
            raise InternalError(f"{self._solver_name} would stop reading at a NUL character")
        self._assumptions = tuple(assumptions)
        query = f"(check-sat-assuming ({' '.join(assumptions)}))" if assumptions else "(check-sat)"
        self._sound = False
        reply = self._check(commands, query, budget)
        if is_unknown(reply):
            raise UndecidedError(f"the solver {self._solver_name} gave up")
        if reply not in ("sat", "unsat"):
            raise self._unexpected(reply)
        self._sound = True
        self._satisfiable = reply == "sat"
        return self._satisfiable

    def truths(self, formulas: Sequence[str]) -> list[bool]:
        if self._satisfiable is not True:
            raise InternalError("a model was asked of a solver that has none")
        if not formulas:
            return []
        reply = self._inspect(f"(get-value ({' '.join(formulas)}))")
        values = _values_of_pairs(reply)
        if len(values) != len(formulas) or not {"true", "false"}.issuperset(values):
            raise self._unexpected(reply)
        return [value == "true" for value in values]

    def core(self) -> list[str]:
        if self._satisfiable is not False:
            raise InternalError("a core was asked of a solver that has none")
        if not self._assumptions:
            return []
        reply = self._inspect("(get-unsat-assumptions)")
        # Z3 puts bars round some symbols that were written without.
        failed = {symbol.strip("|") for symbol in reply[1:-1].split()}
        if not reply.startswith("(") or not failed.issubset(self._assumptions):
            raise self._unexpected(reply)
        return [symbol for symbol in dict.fromkeys(self._assumptions) if symbol in failed]

    def close(self) -> None:
        if not self._closed:
            self._closed = True
            self._satisfiable = None
            self._release(reusable=self._sound and self._is_small())

    def _is_small(self) -> bool:
        """Can the solver read the formula and search briefly, unwatched, without a wait?"""
        return self._characters <= _QUICK_CHARACTERS

    def _inspect(self, command: str) -> str:
        self._sound = False
        reply = self._ask(command)
        self._sound = not reply.startswith("(error")
        return reply

    def _require_usable(self) -> None:
        if self._closed or not self._sound:
            raise InternalError("a solver session was used after it was closed or stopped")

    def _unexpected(self, reply: str) -> InternalError:
        return InternalError(f"unexpected reply from {self._solver_name}: {reply[:500]}")

    @abstractmethod
    def _check(self, commands: str, query: str, budget: Budget) -> str:
        """Run the commands and reply to the query, or give their complaint if they have one."""

    @abstractmethod
    def _ask(self, command: str) -> str:
        """The reply to a command that needs no search."""

    @abstractmethod
    def _release(self, reusable: bool) -> None:
        """Give up the solver. One that is not `reusable` may be large, broken or still running."""


def is_unknown(reply: str) -> bool:
    """cvc5 follows the word with its reason."""
    return reply.startswith("unknown")


def _values_of_pairs(reply: str) -> list[str]:
    """The last token of each pair in `((term value) ...)`."""
    values = []
    depth = 0
    previous = ""
    for token in _TOKEN.findall(reply):
        if token == "(":
            depth += 1
        elif token == ")":
            depth -= 1
            if depth == 1:
                values.append(previous)
        previous = token
    return values
