"""Reading models and messages. Whatever the input, only `InputError` is raised."""

from __future__ import annotations

import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress

from smtverify.calculus.model import Model
from smtverify.calculus.source import Source
from smtverify.calculus.terms import NEXT, NOUGHT, Term, constructors, spelling
from smtverify.errors import InputError
from smtverify.intruder.primitives import terms_of
from smtverify.support.stack import deep_recursion
from smtverify.support.wording import suggestion
from smtverify.syntax.assembly import assemble
from smtverify.syntax.extents import Allowance
from smtverify.syntax.faults import TextError, position, quoted
from smtverify.syntax.files import read_text, source_of, split_pick
from smtverify.syntax.lalr import Token
from smtverify.syntax.messages import Context, Messages
from smtverify.syntax.parser import parse_message, parse_model
from smtverify.syntax.survey import check_constructor
from smtverify.syntax.tree import Document, compounds


def load(path: str | os.PathLike[str]) -> Model:
    """Read a file. `-` is standard input, and `FILE:Name` picks a named limit."""
    file, pick = split_pick(os.fspath(path))
    name, text = read_text(file)
    return loads(text, name, pick)


def loads(text: str, name: str = "<string>", pick: str | None = None) -> Model:
    """Read a model from text. With `pick`, that named limit takes the place of the file's."""
    source = source_of(text, name, guarded=True)
    with _reading(source):
        return assemble(parse_model(source), source, pick)


def read_message(text: str, model: Model) -> Term:
    """Read a message about the model's limit. Bound names come back as plain spellings."""
    bound = [name for limit in model.limits for name in limit.bound_names()]
    known = {*model.globals, *map(spelling, bound)}

    def resolve(token: Token) -> str:
        name: str = token.value
        if name not in known:
            hint = suggestion(name, known, "Use a global name, or one that the limit binds.")
            raise TextError(token, f"undeclared name {quoted(name)}", hint)
        return name

    source = source_of(text, "<message>")
    with _reading(source):
        message = parse_message(source)
        document = _declarations(model)
        for node in compounds([message]):
            check_constructor(node, document.arities())
        scope = {name: name for name in map(spelling, bound)}
        return Messages(document, Allowance()).term(message, Context(scope, resolve, resolve))


def _declarations(model: Model) -> Document:
    """A model keeps no abbreviations, so they are read from its text again."""
    document = Document()
    document.functions = dict(model.functions)
    document.has_numbers = not constructors(*terms_of(model)).isdisjoint((NEXT, NOUGHT[0]))
    if "#let" in model.source.text:
        with suppress(InputError):  # the source of a translated model is in another notation
            document.abbreviations = parse_model(model.source).abbreviations
    return document


@contextmanager
def _reading(source: Source) -> Iterator[None]:
    try:
        with deep_recursion():
            yield
    except TextError as error:
        raise position(source, error.token).error(error.message, error.hint) from None
