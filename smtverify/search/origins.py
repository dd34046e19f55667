"""Names for a candidate invariant that remember which `new` they come from."""

from __future__ import annotations

import itertools
import re

from smtverify.calculus.model import Model
from smtverify.decide.target import Target

INTRUDER = "i#"  # the origin of the names that the intruder makes
_MOST_KINDS_OF_NAME_LISTED = 10
_AFTER_ORIGIN = re.compile(r"[~+!@].*")


def origin(name: str) -> str:
    """The binder, in a definition or in the initial process, that the name is an instance of."""
    return _AFTER_ORIGIN.sub("", name)


def is_crowded(target: Target) -> bool:
    """Are there so many public names that a wildcard should stand for a choice among them?

    The intruder can hand any role's names to any other, so listing them makes roles multiply.
    """
    return len(set(map(origin, target.knowledge.names))) > _MOST_KINDS_OF_NAME_LISTED


class FreshNames:
    def __init__(self) -> None:
        self._numbers = itertools.count()

    def __call__(self, name: str) -> str:
        return f"{origin(name)}~{next(self._numbers)}"


def recursive_definitions(model: Model) -> set[str]:
    """The processes that can come to call themselves."""
    callees = {
        name: {call.name for action in definition.actions for call in action.then.calls}
        for name, definition in model.definitions.items()
    }
    found = set()
    for name, direct in callees.items():
        reached, pending = set(direct), list(direct)
        while pending:
            more = callees.get(pending.pop(), set()) - reached
            reached |= more
            pending += more
        if name in reached:
            found.add(name)
    return found
