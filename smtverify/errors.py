"""The ways in which a question can end without a verdict."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import contextmanager


class InputError(Exception):
    """A model, file or option that cannot be used. `line` and `column` count from 1."""

    def __init__(
        self,
        message: str,
        file: str | None = None,
        line: int | None = None,
        column: int | None = None,
        source_line: str | None = None,
        hint: str | None = None,
    ) -> None:
        super().__init__(message, file, line, column, source_line, hint)
        self.message = message
        self.file = file
        self.line = line
        self.column = column
        self.source_line = source_line
        self.hint = hint

    def __str__(self) -> str:
        place = ":".join(str(part) for part in (self.file, self.line, self.column) if part)
        return f"{place}: {self.message}" if place else self.message


class UndecidedError(Exception):
    """The question is left open. The text is the reason that goes with `unknown`."""


class OutOfBudgetError(UndecidedError):
    """The time or memory of the whole question is used up."""


class InternalError(Exception):
    """A cross-check inside smtverify failed, so no verdict can be trusted."""


@contextmanager
def unless_undecided(note: Callable[[str], object] = str) -> Iterator[None]:
    """If the block leaves its own matter open, pass on the reason and go on after it.

    A spent budget ends the whole question, so that is not caught.
    """
    try:
        yield
    except OutOfBudgetError:
        raise
    except UndecidedError as error:
        note(str(error))
