"""What a verdict on a model's steps takes for granted."""

from __future__ import annotations

from smtverify.calculus.model import Model
from smtverify.calculus.terms import DH, constructors, spelling
from smtverify.explain.calls import first_calls
from smtverify.explain.terms import process_name
from smtverify.intruder.primitives import terms_of
from smtverify.results import SIZE_BOUND

_ONLY_PUBLIC_KEYS_IN_DH = "the second argument of dh is always a public key"


def assumptions(model: Model) -> tuple[str, ...]:
    """The size bounds, and then the others."""
    called = first_calls(model)
    actions = [
        (process_name(definition), action)
        for name, definition in model.definitions.items()
        if name in called
        for action in definition.actions
    ]
    found = [f"every message {SIZE_BOUND} {model.size}"] if model.size is not None else []
    found += [
        f"{spelling(variable.name)} in {name} {SIZE_BOUND} {variable.size}"
        for name, action in actions
        for variable in action.variables
        if variable.size is not None
    ]
    stated = terms_of(model._replace(definitions={}, limits=()))  # properties, rules and the like
    if DH in constructors(*stated, *[term for _, action in actions for term in action.terms()]):
        found.append(_ONLY_PUBLIC_KEYS_IN_DH)
    found += [
        f"every trace meets the restriction{f' on line {each.at.line}' if each.at else ''}"
        for each in model.restrictions
    ]
    return tuple(dict.fromkeys(found))


def before_leak(model: Model) -> tuple[str, ...]:
    """Only a property is tested against `#later`. A limit by itself speaks of the time before."""
    return ("the messages of #later have not leaked yet",) if model.later else ()
