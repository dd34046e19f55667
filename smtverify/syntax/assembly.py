"""From a parsed document to a model: its globals, properties and rules."""

from __future__ import annotations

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
from smtverify.errors import InputError
from smtverify.support.wording import suggestion
from smtverify.syntax import tree
from smtverify.syntax.expansion import Expander
from smtverify.syntax.faults import TextError, position, position_of_offset, quoted
from smtverify.syntax.lalr import Token
from smtverify.syntax.properties import read_property, read_restriction
from smtverify.syntax.rules import read_equation, read_rule
from smtverify.syntax.survey import Survey
from smtverify.syntax.tree import Document, Part


def assemble(document: Document, source: Source, pick: str | None) -> Model:
    """The model that the document states. The survey refuses a faulty one first.

    Every stated property is kept, and a call to `Secret` adds `#never Leak`.
    """
    picked = None if pick is None else _picked(document, source, pick)
    survey = Survey(document)
    survey.check(picked)
    if picked is None and document.limit is None:
        raise _no_limit(document, source)

    expander = Expander(document, source, survey)
    own = expander.limits(document.limit, document.globals is None) if document.limit else ()
    limits = expander.limits(picked, declaring=True) if picked else own
    expander.check_abbreviations()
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


def _picked(document: Document, source: Source, pick: str) -> Part:
    if pick not in document.named_limits:
        names = list(document.named_limits)
        listed = f"It has {', '.join(names[:10])}." if names else "Define one with `L = ...;`."
        message = f"the file has no named limit {quoted(pick)}"
        raise InputError(message, source.name, hint=suggestion(pick, names, listed))
    return tree.Use(document.named_limits[pick][0], None)


def _no_limit(document: Document, source: Source) -> InputError:
    hint = "End the model with its initial state or invariant, as in `<a> || A[a]`."
    for name in list(document.named_limits)[-1:]:
        hint += f" Or pick a named limit: `{source.name}:{name}`."
    if not source.text.strip():
        return Position(source, 1, 1).error("the file is empty", hint)
    is_blank = vars(document) == vars(Document())
    message = "the file is empty but for comments" if is_blank else "the file has no limit"
    return position_of_offset(source, len(source.text.rstrip())).error(message, hint)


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
