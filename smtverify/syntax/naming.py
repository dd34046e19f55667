"""Spellings to show for bound names and variables."""

from __future__ import annotations

import re
from collections.abc import Iterable

from smtverify.calculus.terms import spelling

_MOST_PRIMES = 2


def is_global(name: str) -> bool:
    return "#" not in name and name[0] != "?"


class Namer:
    """Gives each name a stable spelling of its own: na, na', na'', na_4, na_5, ...

    Global names are shown as they are, so reserve those that may turn up later.
    """

    def __init__(self, reserved: Iterable[str] = ()) -> None:
        self._taken = set(reserved)
        self._shown: dict[str, str] = {}
        self._tried: dict[str, int] = {}
        self._released: dict[str, list[str]] = {}

    def __call__(self, name: str) -> str:
        shown = self._shown.get(name)
        if shown is None:
            shown = self._shown[name] = name if is_global(name) else self.unused(name)
            self._taken.add(shown)
        return shown

    def unused(self, name: str) -> str:
        """Take a spelling like this name's, without tying it to the name."""
        stem = _stem(name)
        released = self._released.get(stem)
        while True:
            shown = released.pop() if released else self._next_variant(stem)
            if shown not in self._taken:
                self._taken.add(shown)
                return shown

    def release(self, names: Iterable[str]) -> None:
        """Let others have the spellings of names whose scope has ended."""
        for name in reversed(list(names)):
            if (shown := self._shown.pop(name, None)) is not None:
                self._taken.discard(shown)
                self._released.setdefault(_stem(name), []).append(shown)

    def _next_variant(self, stem: str) -> str:
        tried = self._tried.get(stem, 0)
        self._tried[stem] = tried + 1
        return stem + "'" * tried if tried <= _MOST_PRIMES else f"{stem}_{tried + 1}"


def _stem(name: str) -> str:
    """A translated file may have spellings that the model language lacks."""
    stem = re.sub(r"[^A-Za-z0-9_']", "_", spelling(name))
    return stem if "a" <= stem[:1] <= "z" else f"x{stem}"
