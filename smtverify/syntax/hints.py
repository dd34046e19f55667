"""The errors of a parsed model whose hints take some working out. Others find the mistakes."""

from __future__ import annotations

from collections.abc import Iterable, Mapping

from smtverify.calculus.source import Position, Source
from smtverify.errors import InputError
from smtverify.support.wording import counted, suggestion
from smtverify.syntax import tree
from smtverify.syntax.bounds import MAX_MESSAGE_HEIGHT, MAX_TEXT_NESTING
from smtverify.syntax.faults import TextError, position_of_offset, quoted
from smtverify.syntax.lalr import Token
from smtverify.syntax.tree import Document

NO_WILDCARD_IN_LET = "an abbreviation cannot hold a wildcard"


def no_limit(document: Document, source: Source) -> InputError:
    hint = "End the model with its initial state or invariant, as in `<a> || A[a]`."
    for name in list(document.named_limits)[-1:]:
        hint += f" Or pick a named limit: `{source.name}:{name}`."
    if not source.text.strip():
        return Position(source, 1, 1).error("the file is empty", hint)
    is_blank = vars(document) == vars(Document())
    message = "the file is empty but for comments" if is_blank else "the file has no limit"
    return position_of_offset(source, len(source.text.rstrip())).error(message, hint)


def no_such_limit(document: Document, source: Source, pick: str) -> InputError:
    names = list(document.named_limits)
    listed = f"It has {', '.join(names[:10])}." if names else "Define one with `L = ...;`."
    message = f"the file has no named limit {quoted(pick)}"
    return InputError(message, source.name, hint=suggestion(pick, names, listed))


def out_of_range(token: Token, what: str, least: int, most: int, is_large: bool) -> TextError:
    fault = f"is too large: the limit is {most:,}" if is_large else f"must be at least {least}"
    return TextError(token, f"{what} {fault}", f"Use a number from {least} to {most:,}.")


def too_tall(token: Token) -> TextError:
    message = f"this message is nested too deeply: the limit is {MAX_MESSAGE_HEIGHT} levels"
    return TextError(token, message, "Each further component of a tuple counts as a level.")


def abbreviations_too_deep(token: Token) -> TextError:
    message = f"abbreviations are nested too deeply: the limit is {MAX_TEXT_NESTING:,} levels"
    return TextError(token, message, "Each abbreviation or constructor is a level.")


def wrong_arity(word: Token, given: int, arity: int) -> TextError:
    hint = f"Write {word}({', '.join(f'M{n + 1}' for n in range(arity))})."
    if given > arity > 0:
        hint += " A tuple as one argument needs its own brackets."
    return TextError(word, f"{quoted(word)} takes {counted(arity, 'argument')}, not {given}", hint)


def wrong_call(
    name: Token, given: int, arity: int, first: Token | None, is_defined: bool
) -> TextError:
    """`first` is the place that gave the process its arity, unless that is built in."""
    where = "in the built-in `Secret[x] := in(x).(Leak[x])`"
    if first is not None:
        how = "in its definition" if is_defined else "where it is first used,"
        where = f"{how} on line {first.line}"
    message = f"{quoted(name)} takes {counted(arity, 'argument')}, not {given}"
    return TextError(name, message, f"It has {arity} {where}.")


def unknown_constructor(node: tree.Applied, known: Iterable[str]) -> TextError:
    from smtverify.syntax.habits import FOREIGN_FUNCTIONS

    hint = f"Declare a constructor with `#fun {node.head}/{len(node.parts)};`."
    habit = FOREIGN_FUNCTIONS.get(node.head)
    hint = f"{habit} {hint}" if habit else suggestion(node.head, known, hint)
    return TextError(node.token, f"unknown constructor {quoted(node.head)}", hint)


def undeclared_in_abbreviation(name: Token, document: Document, known: Iterable[str]) -> TextError:
    hint = "Make it a parameter of this `#let`, or list it in `#global`."
    hint = suggestion(name.value, [*known, *document.abbreviations], hint)
    return TextError(name, f"undeclared name {quoted(name)}", hint)


class Whereabouts:
    """Where in a statement the reader is, as far as that bears on how to declare a name."""

    def __init__(self, in_definition: bool = False) -> None:
        self._in_definition = in_definition
        self.ended: dict[str, Token] = {}  # the `new` of each name whose scope has ended
        self.receiving: Mapping[str, Token] | None = None  # the variables of the pattern being read

    def undeclared(self, name: Token, document: Document, known: Iterable[str]) -> TextError:
        hint = self._how_to_declare(name.value, document, known)
        return TextError(name, f"undeclared name {quoted(name)}", hint)

    def _how_to_declare(self, name: str, document: Document, known: Iterable[str]) -> str:
        arity = document.arities().get(name)
        if arity == 0:
            return f"The constant is written `{name}()`."
        if arity is not None:
            return f"`{name}(...)` needs its arguments."
        if name in self.ended:
            return (
                f"The `new {name}` on line {self.ended[name].line} governs just one part."
                f" Put all that use it in brackets: `new {name}.(P || Q)`."
            )
        hint = "Bind it with `new`, or list it in `#global`."
        if self.receiving is not None:
            form = f"in({', '.join([*self.receiving.values(), name])} : ...)"
            hint = (
                f"To receive it, list it before a colon: `{form}`."
                " To compare with it, make it a parameter or a global name."
            )
        elif self._in_definition:
            hint = (
                "Make it a parameter or a pattern variable, bind it with `new`, or make it global."
            )
        if document.globals is None:
            hint += " With no `#global`, only the free names of the file's limit are global."
        return suggestion(name, [*known, *document.abbreviations], hint)
