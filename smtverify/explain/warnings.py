"""What a reader of a verdict should know about the model."""

from __future__ import annotations

from collections.abc import Iterable

from smtverify.budget import Budget
from smtverify.calculus.limits import Call, called
from smtverify.calculus.model import LEAK, SECRET, Action, Model, NeverCall, NeverLimit, Property
from smtverify.calculus.source import Position
from smtverify.calculus.terms import atoms, has_wildcard, size, spelling, substitute
from smtverify.decide.certificate import Claim
from smtverify.explain.terms import listed, property_text
from smtverify.intruder.primitives import Theory
from smtverify.intruder.saturation import saturate_messages
from smtverify.syntax.faults import suggestion


def _place(at: Position | None) -> str:
    return f" (line {at.line})" if at else ""


def reachable_calls(model: Model) -> dict[str, Call]:
    """For each process that the limit calls, directly or through definitions, a call to it."""
    found: dict[str, Call] = {}
    pending = [call for limit in model.limits for call in limit.all_calls()]
    for call in pending:
        if call.name not in found:
            found[call.name] = call
            if (definition := model.definitions.get(call.name)) is not None:
                pending += [later for action in definition.actions for later in action.then.calls]
    return found


def assumptions(model: Model) -> tuple[str, ...]:
    """The size bounds under which a verdict on the model's steps is given."""
    called = reachable_calls(model)
    found = [f"every message has size at most {model.size}"] if model.size is not None else []
    for name, definition in model.definitions.items():
        found += [
            f"{spelling(variable.name)} in {name} has size at most {variable.size}"
            for action in definition.actions
            for variable in action.variables
            if variable.size is not None and name in called
        ]
    return tuple(dict.fromkeys(found))


def model_warnings(model: Model, theory: Theory, budget: Budget) -> list[str]:
    markers = {LEAK}
    for wanted in model.properties:
        if isinstance(wanted, NeverCall):
            markers.add(wanted.name)
        elif isinstance(wanted, NeverLimit):
            markers.update(call.name for call in wanted.limit.all_calls())
    found = [
        f"{name}{_place(call.at)} has no definition, so it never moves"
        for name, call in reachable_calls(model).items()
        if name not in model.definitions and name not in markers
    ]
    found += _uncalled(markers - {LEAK}, model)
    found += [
        f"{property_text(wanted)} only forbids that every value of its wildcard is reached"
        for wanted in model.properties
        if isinstance(wanted, NeverLimit) and has_wildcard(*wanted.limit.terms())
    ]
    calls = [call for limit in model.limits for call in limit.all_calls()]
    if large := [call for call in calls if model.size and size(call.term) - 1 > model.size]:
        found.append(
            f"{large[0].name}{_place(large[0].at)} has an argument over the size bound, so every"
            " step that passes it on is ignored"
        )
    for name, definition in model.definitions.items():
        for action in definition.actions:
            if hidden := _unreadable_variables(action, theory, budget):
                found.append(
                    f"no real participant could implement the pattern of {name}{_place(action.at)}:"
                    f" it cannot get {listed(hidden)} from the message and the names that it has"
                )
    return found


def _uncalled(forbidden: set[str], model: Model) -> list[str]:
    """A misspelt process is never reached, so its `#never` would be proved for nothing."""
    known = called([*model.limits, *model.continuations()])
    return [
        f"#never names {name}, which nothing calls, so its proof would be vacuous."
        f" {suggestion(name, known, '')}".rstrip(". ")
        for name in sorted(forbidden - known)
    ]


def _unreadable_variables(action: Action, theory: Theory, budget: Budget) -> list[str]:
    if action.message is None or not action.variables:
        return []
    as_names = {atom: f"v#{atom}" for atom in atoms(action.message)}
    own = [variable.name for variable in action.variables]
    known = [substitute(action.message, as_names), *[as_names[a] for a in as_names if a not in own]]
    knowledge = saturate_messages(known, theory, budget).knowledge
    return [spelling(name) for name in own if not knowledge.derivable(as_names[name])]


def vacuity_warnings(proved: Iterable[Property], claim: Claim) -> list[str]:
    """An invariant holds all that is reachable, so what it lacks never happens."""
    present = {name for target in claim.targets for name in target.sites}
    found = []
    for wanted in proved:
        if isinstance(wanted, NeverCall) and wanted.name == LEAK and SECRET not in present:
            found.append("the proof of secrecy is vacuous: no call to Secret can be reached")
        elif isinstance(wanted, NeverLimit):
            markers = [call.name for call in wanted.limit.all_calls()]
            if markers and present.isdisjoint(markers):
                found.append(
                    f"the proof of {property_text(wanted)} is vacuous:"
                    f" no call to {listed(markers, 'or')} can be reached"
                )
    forbidden = {each.name for each in claim.model.properties if isinstance(each, NeverCall)}
    idle = [
        name
        for name, definition in claim.model.definitions.items()
        if definition.actions and name not in {SECRET, *forbidden, *claim.inductiveness.fired}
    ]
    if idle:
        found.append(f"{listed(idle, most=len(idle))} never fire{'s' if len(idle) == 1 else ''}")
    return found
