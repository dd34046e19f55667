"""What each identifier means at the place that is being read."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import TypeVar

from smtverify.calculus.source import Position, Source
from smtverify.errors import InputError
from smtverify.notations.proverif.reading import tree
from smtverify.notations.proverif.reading.parser import Node, first_token
from smtverify.support.tuples import NamedTuple
from smtverify.support.wording import suggestion
from smtverify.syntax.faults import position, quoted
from smtverify.syntax.lalr import Token

SESSION = "sid"  # the type of `i` in `new n[!1 = i]`


class TypeName(NamedTuple):
    name: str
    at: Position | None = None


class BuiltIn(NamedTuple):
    name: str
    at: None = None


class Abbreviation(NamedTuple):
    """`let x = term in`, in a rule or a query. `size` and `depth` are those of the term."""

    term: tree.Term
    type: tree.Type
    size: int
    depth: int


Global = (
    TypeName
    | BuiltIn
    | tree.FreeName
    | tree.Function
    | tree.Event
    | tree.Table
    | tree.Letfun
    | tree.Macro
)
Local = tree.Variable | Abbreviation
_Meaning = TypeVar("_Meaning", TypeName, tree.Event, tree.Table, tree.Macro, tree.FreeName)

_NOUNS: dict[type, str] = {
    TypeName: "a type",
    BuiltIn: "built in",
    Abbreviation: "an abbreviation",
    tree.Variable: "a variable",
    tree.FreeName: "a free name",
    tree.Function: "a function",
    tree.Event: "an event",
    tree.Table: "a table",
    tree.Letfun: "a `letfun`",
    tree.Macro: "a process",
}
_HOW_TO_DECLARE: dict[type, str] = {
    TypeName: "Declare it first, with `type {}.`",
    tree.Event: "Declare it first, as in `event {}(bitstring).`",
    tree.Table: "Declare it first, as in `table {}(bitstring).`",
    tree.Macro: "Define it first, with `let {} = ...`. A process cannot call itself: use `!`.",
    tree.FreeName: "Declare it first, as in `free {}: bitstring [private].`",
    tree.Function: "Declare it first, as in `fun {}(bitstring): bitstring.`",
    tree.Variable: "Declare it first with `free` or `const`, or bind it with its type.",
}


class Renaming(NamedTuple):
    """How one `expand` spells the identifiers of its `def`. Like ProVerif's, it is textual."""

    arguments: dict[str, str]
    shared: int  # so many globals came before the `def`, and keep their spelling
    suffix: str  # for the rest; no word of the files ends in it


class Text(NamedTuple):
    source: Source
    code: str  # with the comments blanked
    renaming: Renaming | None = None


class Bound(NamedTuple):
    """The innermost local, and those around it."""

    spelling: str
    local: Local
    outer: Bound | None


class Scope:
    def __init__(self, text: Text) -> None:
        self.text = text
        self.bound: Bound | None = None
        self._locals: dict[str, list[Local]] = {}
        self._globals: dict[str, tuple[int, Global]] = {}
        types = (tree.BITSTRING, tree.BOOL, tree.CHANNEL, tree.NAT, tree.TIME, SESSION)
        words = ("any_type", "attacker", "is_nat", "mess", "subterm")
        built_in: list[Global] = [*map(TypeName, types), *map(BuiltIn, words)]
        for meaning in (*built_in, tree.TRUE, tree.FALSE):
            self._globals[meaning.name] = len(self._globals), meaning

    def at(self, node: Node) -> Position:
        return position(self.text.source, first_token(node))

    def spelled(self, token: Token) -> str:
        word, renaming = str(token), self.text.renaming
        if renaming is None:
            return word
        if word in renaming.arguments:
            return renaming.arguments[word]
        is_shared = word in self._globals and self._globals[word][0] < renaming.shared
        return word if is_shared else word + renaming.suffix

    def global_count(self) -> int:
        return len(self._globals)

    def declared(self) -> list[Global]:
        return [meaning for _, meaning in self._globals.values() if meaning.at is not None]

    def declare(self, meaning: Global) -> None:
        assert meaning.at is not None
        if meaning.name in self._globals:
            _, first = self._globals[meaning.name]
            if first.at is None:
                raise meaning.at.error(f"{quoted(meaning.name)} is built in", "Pick another name.")
            place = f"line {first.at.line}"
            if first.at.source is not meaning.at.source:
                place += f" of {first.at.source.name}"
            message = f"{quoted(meaning.name)} is already {_NOUNS[type(first)]}, from {place}"
            raise meaning.at.error(message, "All declarations share one set of names.")
        self._globals[meaning.name] = len(self._globals), meaning

    @contextmanager
    def binding(self, bindings: Sequence[tuple[str, Local]]) -> Iterator[None]:
        outer = self.bound
        for spelling, local in bindings:
            self._locals.setdefault(spelling, []).append(local)
            self.bound = Bound(spelling, local, self.bound)
        yield
        self.bound = outer
        for spelling, _ in bindings:
            self._locals[spelling].pop()

    def meaning(self, token: Token) -> Global | Local | None:
        spelling = self.spelled(token)
        if found := self._locals.get(spelling):
            return found[-1]
        return self._globals[spelling][1] if spelling in self._globals else None

    def find(self, token: Token, kind: type[_Meaning]) -> _Meaning:
        meaning = self.meaning(token)
        if not isinstance(meaning, kind):
            raise self.misuse(token, kind)
        return meaning

    def type_named(self, token: Token, in_query: bool = False) -> tree.Type:
        """A variable hides no type, so `new key: key` does no harm."""
        _, meaning = self._globals.get(self.spelled(token), (0, None))
        if not isinstance(meaning, TypeName):
            raise self.misuse(token, TypeName)
        if meaning.name in (tree.TIME, SESSION) and not in_query:
            hint = "Declare a type of your own, with another name."
            raise self.at(token).error(f"only a query's variable can be of type `{token}`", hint)
        return meaning.name

    def misuse(self, token: Token, wanted: type, noun: str | None = None) -> InputError:
        """The error for an identifier that is undeclared, or of another kind than is wanted."""
        meaning, at, word = self.meaning(token), self.at(token), quoted(token)
        if meaning is not None:
            message = f"{word} is {_NOUNS[type(meaning)]}, not {noun or _NOUNS[wanted]}"
            hidden = isinstance(meaning, tree.Variable) and self.spelled(token) in self._globals
            return at.error(message, "The variable hides the declaration." if hidden else None)
        kinds = {wanted}
        if wanted in (tree.Variable, tree.Function):
            kinds |= {tree.Function, tree.Letfun, tree.FreeName}
        known = [name for name, (_, each) in self._globals.items() if type(each) in kinds]
        if wanted is tree.Variable:
            known += [name for name, found in self._locals.items() if found]
        hint = suggestion(token, known, _HOW_TO_DECLARE[wanted].format(word.strip("`")), 0.65)
        return at.error(f"{word} is not declared", hint)

    def variables(
        self, node: Node | None, may_fail: bool = False, in_query: bool = False
    ) -> list[tuple[str, tree.Variable]]:
        """Those of a list such as `x, y: key, m: bitstring or fail`, with their spellings."""
        found: dict[str, tree.Variable] = {}
        for typed in [] if node is None else node.children:
            *names, type_name, fail = typed.children
            if fail is not None and not may_fail:
                hint = "It is for the parameters of `let` and `letfun`, and for `fun ... reduc`."
                raise self.at(fail).error("`or fail` is not allowed here", hint)
            of_type = self.type_named(type_name, in_query)
            for name in names:
                if self.spelled(name) in found:
                    raise self.at(name).error(f"{quoted(name)} is in this list twice")
                variable = tree.Variable(str(name), of_type, self.at(name), fail is not None)
                found[self.spelled(name)] = variable
        return list(found.items())

    def options(self, node: Node | None, allowed: Sequence[str]) -> set[str]:
        words = [] if node is None else [option.children[0] for option in node.children[1:]]
        for word in words:
            if word not in allowed:
                hint = suggestion(word, allowed, f"The options here are: {', '.join(allowed)}.")
                raise self.at(word).error(f"{quoted(word)} is not an option here", hint)
        return set(map(str, words))
