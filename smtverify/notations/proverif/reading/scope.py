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
        if meaning.name in self._globals:
            from smtverify.notations.proverif.reading.hints import declared_twice

            raise declared_twice(meaning, self._globals[meaning.name][1])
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
        from smtverify.notations.proverif.reading.hints import misused

        declared = [each for _, each in self._globals.values()]
        bound = [name for name, found in self._locals.items() if found]
        return misused(self, token, wanted, noun, declared, bound)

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
