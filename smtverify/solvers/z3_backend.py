"""SMT sessions on Z3, through its SMT-LIB reader: building terms in Python is much slower."""

from __future__ import annotations

import ctypes

import z3

from smtverify.budget import Budget
from smtverify.errors import InternalError
from smtverify.solvers.smtlib import PREAMBLE, SmtLibSession, is_unknown
from smtverify.solvers.watch import run_watched

# The limit is lifted straight after the query: one in force at a push can bind the whole scope.
_QUICK_QUERY = (
    "(set-option :reproducible-resource-limit 100000){}(set-option :reproducible-resource-limit 0)"
)

# Z3's own SIGINT handler would hide Ctrl-C from Python. It can only be turned off process-wide.
z3.set_param("ctrl_c", False)


class _Interpreter:
    """A Z3 context, which is freed when the last thread lets go of it."""

    def __init__(self) -> None:
        self._context = z3.Context()
        self.run_silent(PREAMBLE)

    def run(self, commands: str) -> str:
        try:
            reply: str = z3.Z3_eval_smtlib2_string(self._context.ref(), commands)
        except z3.Z3Exception as error:
            reason = error.value
            text = reason.decode(errors="replace") if isinstance(reason, bytes) else str(reason)
            raise InternalError(f"Z3 failed: {text.strip()[:500]}") from error
        except ctypes.ArgumentError as error:
            # ctypes keeps only the name of an exception raised while it converts arguments.
            if "KeyboardInterrupt" in str(error):
                raise KeyboardInterrupt from None
            raise
        return reply.strip()

    def run_silent(self, commands: str) -> None:
        if complaint := self.run(commands):
            raise InternalError(f"Z3 failed: {complaint[:500]}")

    def interrupt(self) -> None:
        self._context.interrupt()


# A new context costs more than ten small formulas, so each session borrows one between a push
# and a pop.
_idle: list[_Interpreter] = []


class Z3Session(SmtLibSession):
    def __init__(self) -> None:
        super().__init__("Z3")
        try:
            self._interpreter = _idle.pop()
        except IndexError:
            self._interpreter = _Interpreter()
            self._interpreter.run_silent("(push 1)")

    def _check(self, commands: str, query: str, budget: Budget) -> str:
        interpreter = self._interpreter
        if self._is_small():
            interpreter.run_silent(commands)
            reply = interpreter.run(_QUICK_QUERY.format(query))
            if not is_unknown(reply):
                return reply
        else:
            run_watched(lambda: interpreter.run_silent(commands), interpreter.interrupt, budget)
        return run_watched(lambda: interpreter.run(query), interpreter.interrupt, budget)

    def _ask(self, command: str) -> str:
        return self._interpreter.run(command)

    def _release(self, reusable: bool) -> None:
        if reusable:
            self._interpreter.run_silent("(pop 1)(push 1)")
            _idle.append(self._interpreter)
        del self._interpreter
