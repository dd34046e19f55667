"""What the names of an SPDL file stand for: types, constants, macros and a role's own values."""

from __future__ import annotations

from smtverify.calculus.source import Caveat, Position
from smtverify.calculus.terms import Term, tuple_of
from smtverify.notations.roles import AGENT, ENCRYPT, FUNCTION, Constant
from smtverify.notations.spdl import remarks
from smtverify.notations.spdl.parser import Node, Statement
from smtverify.notations.spdl.printer import FunctionName
from smtverify.support.tuples import NamedTuple
from smtverify.support.wording import suggestion
from smtverify.syntax.faults import quoted
from smtverify.syntax.lalr import Token, Tree

TICKET = "Ticket"
_EVE = "Eve"
PREDEFINED = {
    "pk": Constant(FunctionName("pk"), FUNCTION, key_inverse=FunctionName("sk")),
    "sk": Constant(FunctionName("sk"), FUNCTION, public=False, key_inverse=FunctionName("pk")),
    "k": Constant(FunctionName("k"), FUNCTION, public=False),
}

# A model may have 250 levels, and the lowering adds tags, a sender and a recipient.
_MOST_LEVELS = 200
_MOST_SYMBOLS = 100_000


class Macro(NamedTuple):
    """Its names are looked up where it is used, but the macros in it where it is defined."""

    statement: Statement
    macros: dict[str, Macro]


class Names:
    def __init__(self) -> None:
        self.types = {AGENT, FUNCTION, TICKET, "Nonce", "SessionKey", "Data"}
        self.constants = {each.name: each for each in PREDEFINED.values()}
        self._scopes: list[dict[str, str]] = [{name: name for name in self.constants}]
        self._in_protocols: dict[str, str] = {}  # the constants that any protocol has declared
        self.other_words: set[str] = set()  # of claims and protocols, which Scyther takes as terms
        self.warnings: list[Caveat] = []
        self._taken: list[set[str]] = [set()]  # the names in terms of each scope
        self._macros: dict[str, Macro] = {}
        self._symbols = 0
        self.places: dict[str, Position] = {}  # where each name was last read

    def enter(self) -> None:
        self._scopes.append({})
        self._taken.append(set())

    def leave(self) -> None:
        self._scopes.pop()
        self._taken.pop()

    def declared_here(self, word: str) -> str | None:
        return self._scopes[-1].get(word)

    def declare_constant(self, token: Token, at: Position, kind: Constant) -> None:
        """As in Scyther, a word stands for one constant outside protocols and one inside them all.

        Declarations of one constant add up: it is public if any says so, and has the last type.
        """
        word, is_global = str(token), len(self._scopes) == 1
        earlier = self._scopes[0] if is_global else self._in_protocols
        if word == _EVE and is_global:
            kind = Constant("", AGENT, dishonest=True)
        if kind.type == AGENT and not kind.public:
            raise at.error("a secret agent is not supported", "Agents are public.")
        if word not in earlier:
            name = earlier[word] = self.declare(token, at, kind.type == FUNCTION)
            self.constants[name] = kind._replace(name=name)
            if not is_global and word in self._scopes[0]:
                self.warnings.append(remarks.hidden_global(word, name, at))
            return
        known = self.constants[earlier[word]]
        if kind.type != known.type and (known.name in self.places or known.type == AGENT):
            hint = "It has another type already. Rename or remove one."
            raise at.error(f"{quoted(word)} is declared twice", hint)
        if kind.public != known.public:
            self.warnings.append(remarks.public_and_secret(word, at))
        known = known._replace(type=kind.type, public=known.public or kind.public)
        self.constants[known.name] = (
            known._replace(one_way=True, inverse=None) if kind.one_way else known
        )
        if self.declared_here(word) != known.name:
            self._require_unused(word, at)
            self._scopes[-1][word] = known.name

    def _require_unused(self, word: str, at: Position) -> None:
        if word in self._scopes[-1]:
            raise at.error(f"{quoted(word)} is declared twice", "Rename or remove one.")
        if word in self._macros:
            raise at.error(f"{quoted(word)} is a macro already", "Rename one.")

    def declare(self, token: Token, at: Position, function: bool = False) -> str:
        """The name for it in terms. It gains primes if it hides another."""
        word = str(token)
        self._require_unused(word, at)
        name = self._unused(word)
        self._taken[-1].add(name)
        self._scopes[-1][word] = FunctionName(name) if function else name
        return self._scopes[-1][word]

    def _unused(self, name: str) -> str:
        while name in self.constants or any(name in taken for taken in self._taken):
            name += "'"
        return name

    def define_macro(self, statement: Statement) -> None:
        words = {str(each) for each in statement.parts[2].tokens()}
        inner = {word: self._macros[word] for word in words if word in self._macros}
        self._macros[str(statement.parts[1])] = Macro(statement, inner)

    def type_of(self, statement: Statement, types: Tree | None) -> str | None:
        """None for a `Ticket`, or where no type is given."""
        listed = words(statement, types)
        for word in listed:
            if word not in self.types:
                hint = suggestion(word, self.types, f"Declare a type with `usertype {word};`.")
                raise statement.at(word).error(f"undeclared type {quoted(word)}", hint)
        if not listed or TICKET in listed:
            return None
        for word in listed:
            if word != listed[0]:
                hint = "Give it one type, or `Ticket` for any message."
                raise statement.at(word).error("a list of types is not supported", hint)
        return str(listed[0])

    def terms(self, statement: Statement, nodes: list[Node]) -> list[Term]:
        return [self._term(statement, node, self._macros, 1, statement) for node in nodes]

    def tuple(self, statement: Statement, nodes: list[Node]) -> Term:
        return self._tuple(statement, nodes, self._macros, 1, statement)

    def _tuple(
        self,
        text: Statement,
        nodes: list[Node],
        macros: dict[str, Macro],
        level: int,
        use: Statement,
    ) -> Term:
        parts = [
            self._term(text, node, macros, level + at, use) for at, node in enumerate(nodes, 1)
        ]
        return tuple_of(parts)

    def _term(
        self,
        text: Statement,
        node: Node,
        macros: dict[str, Macro],
        level: int,
        use: Statement,
        is_applied: bool = False,
    ) -> Term:
        """`text` holds the node: it is `use`, or a macro that `use` mentions."""
        self._symbols += 1
        if level > _MOST_LEVELS:
            hint = "Each encryption, function, macro and further part of a tuple counts."
            raise use.at().error(f"a term is too deep: the limit is {_MOST_LEVELS} levels", hint)
        if self._symbols > _MOST_SYMBOLS:
            message = f"the terms are too large: the limit is {_MOST_SYMBOLS:,} symbols in all"
            raise use.at().error(message, "Each use of a macro counts in full.")
        if isinstance(node, Token):
            if node not in macros:
                return self._name(node, text, use, is_applied)
            macro = macros[node]
            body = macro.statement.parts[2].children
            return self._tuple(macro.statement, body, macro.macros, level, use)
        if node.data == "bracketed":
            return self._tuple(text, node.children[0].children, macros, level, use)
        inside = self._tuple(text, node.children[1].children, macros, level, use)
        applies = node.data == "application"
        key = node.children[0 if applies else 2]
        return (ENCRYPT, inside, self._term(text, key, macros, level + 1, use, applies))

    def _name(self, token: Token, text: Statement, use: Statement, is_applied: bool) -> str:
        at = text.at(token) if text is use else use.at()
        for scope in reversed(self._scopes):
            if token in scope:
                self.places[scope[token]] = at
                return scope[token]
        if token in self.types or token in self.other_words:
            return self._as_constant(str(token), at)
        known = [*self._macros, *[word for scope in self._scopes for word in scope]]
        macro = None if text is use else text.parts[1]
        raise remarks.undeclared(token, at, known, is_applied, macro)

    def _as_constant(self, word: str, at: Position) -> str:
        """To Scyther, the name of a type, claim or protocol is a secret constant."""
        name = self._scopes[0][word] = FunctionName(self._unused(word))
        self.constants[name] = Constant(name, public=False)
        self.places[name] = at
        self.warnings.append(remarks.taken_as_constant(word, at))
        return name


def words(statement: Statement, terms: Tree | None) -> list[Token]:
    """A list that may only hold plain names."""
    nodes = terms.children if terms else []
    for node in nodes:
        if not isinstance(node, Token):
            raise statement.at(node).error("expected a plain name here")
    return nodes
