"""From a parsed document to a model: its globals, properties and rules."""

from __future__ import annotations

from contextlib import closing

from smtverify.calculus.limits import Sent, called
from smtverify.calculus.model import (
    BUILT_IN_SECRET,
    LEAK,
    SECRET,
    GuardedText,
    Invariant,
    Model,
    NeverCall,
)
from smtverify.calculus.source import Position, Source
from smtverify.syntax import abbreviation_checks, hints, tree
from smtverify.syntax.expansion import Expander
from smtverify.syntax.extents import allowance_after
from smtverify.syntax.faults import TextError, position
from smtverify.syntax.lalr import Token
from smtverify.syntax.properties import read_property, read_restriction
from smtverify.syntax.rules import read_equation, read_rule
from smtverify.syntax.survey import Survey
from smtverify.syntax.tree import Document, Part


def assemble(document: Document, source: Source, pick: str | None) -> Model:
    """The model that the document states. The survey refuses a faulty one first.

    Every stated property is kept, and a call to `Secret` adds `#never Leak`.
    """
    if pick is not None and pick not in document.named_limits:
        raise hints.no_such_limit(document, source, pick)
    picked = None if pick is None else tree.Use(document.named_limits[pick][0], None)
    survey = Survey(document)
    survey.check(picked)
    abbreviation_checks.check_bodies(document)
    allowance = allowance_after(survey.limits, document)
    if picked is None and document.limit is None:
        raise hints.no_limit(document, source)

    with closing(Expander(document, source, survey, allowance)) as expander:
        return _model(document, source, picked, expander)


def _model(document: Document, source: Source, picked: Part | None, expander: Expander) -> Model:
    own = expander.limits(document.limit, document.globals is None) if document.limit else ()
    limits = expander.limits(picked, declaring=True) if picked else own
    abbreviation_checks.check_names(document, expander.globals)
    equations = tuple([read_equation(each, expander) for each in document.equations])
    if equations:
        from smtverify.calculus.equations import Equations

        expander.simplified.update(Equations(equations, document.data).reductions)
    processes = document.processes.values()
    definitions = {each.name: each for one in processes for each in expander.definitions(one)}
    invariants = [Invariant(expander.limits(each), folded) for each, folded in document.invariants]
    continuations = [action.then for each in definitions.values() for action in each.actions]

    properties = [read_property(each, document, expander) for each in document.properties]
    stated = {each.name for each in properties if isinstance(each, NeverCall)}
    if LEAK not in stated and SECRET in called([*limits, *continuations]):
        properties.insert(0, NeverCall(LEAK))

    definitions.setdefault(SECRET, BUILT_IN_SECRET)
    return Model(
        source,
        limits,
        definitions,
        tuple(expander.globals),
        tuple(properties),
        document.size,
        tuple(document.functions.items()),
        tuple([read_rule(rule, expander) for rule in document.rules]),
        document.folded,
        tuple(invariants),
        private=tuple(document.private),
        later=tuple([sent for each in document.later for sent in _later(each, expander)]),
        guarded=tuple([_guarded(token, source) for token in document.guarded]),
        data=tuple(document.data),
        equations=equations,
        restrictions=tuple([read_restriction(each, expander) for each in document.restrictions]),
    )


def _later(written: Part, expander: Expander) -> tuple[Sent, ...]:
    limit = expander.plain_limit(written, "#later")
    if limit.names or limit.calls:
        hint = "List the messages that leak, as in `#later <ska, skb>;`."
        raise TextError(written.token, "`#later` takes only messages made of global names", hint)
    return limit.messages


def _guarded(token: Token, source: Source) -> GuardedText:
    start = token.start_pos
    opening = token.value[: token.value.index("{") + 1]
    at = position(source, token)
    column = len(opening) - opening.rfind("\n") if "\n" in opening else at.column + len(opening)
    text = source.text[start + len(opening) : start + len(token) - 1]
    return GuardedText(text, Position(source, at.line + opening.count("\n"), column))
