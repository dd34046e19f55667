"""Resolves and types the terms that processes, rules and queries all have."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import cast

from smtverify.notations.proverif.reading import hints, tree
from smtverify.notations.proverif.reading.parser import Node, grouped, items, kind_of
from smtverify.notations.proverif.reading.printer import written
from smtverify.notations.proverif.reading.scope import Abbreviation, BuiltIn, Scope
from smtverify.notations.proverif.reading.usage import Usage
from smtverify.support.wording import counted
from smtverify.syntax.bounds import MAX_NUMBER, MAX_TEXT_NESTING
from smtverify.syntax.faults import quoted
from smtverify.syntax.lalr import Token

Typed = tuple[tree.Term, tree.Type]


class Terms:
    """Reads the terms of one declaration. `self.readers` has a method for each kind of node."""

    def __init__(self, scope: Scope, usages: dict[tree.Letfun | tree.Macro, Usage]) -> None:
        self.scope = scope
        self.usages = usages
        self.usage = Usage()
        self.depth = 0
        self.readers: dict[str, Callable[[Node], Typed]] = {
            "NAME": self._identifier,
            "NAT": self._numeral,
            "FAIL": self._fail,
            "apply": self._application,
            "arguments": self._tuple,
            "operation": self._operation,
            "choice": self._choice,
        }

    def term(self, node: Node) -> Typed:
        node = grouped(node, self.scope.text.source)
        self.descend(node)
        if (reader := self.readers.get(kind_of(node))) is None:
            hint = "Only variables, constructors and tuples can stand here."
            raise self.scope.at(node).error("this belongs in a process or a `letfun`", hint)
        typed = reader(node)
        self.depth -= 1
        return typed

    def descend(self, node: Node) -> None:
        self.depth += 1
        self.usage.size += 1
        if self.depth > self.usage.depth:
            self.usage.depth = self.depth
        if self.depth > MAX_TEXT_NESTING:
            self.usage.check_bounds(self.scope.at(node))

    def of_type(self, node: Node, wanted: tree.Type, role: str) -> tree.Term:
        term, found = self.term(node)
        self.check_type(term, found, wanted, role)
        return term

    def check_type(
        self, part: tree.Term | tree.Pattern, found: tree.Type, wanted: tree.Type, role: str
    ) -> None:
        if found != wanted:
            raise hints.wrong_type(part, found, wanted, role, self.scope)

    def arguments(
        self, name: Token, brackets: Node | None, types: Sequence[tree.Type]
    ) -> tuple[tree.Term, ...]:
        nodes = self.one_for_each(name, items(brackets), types)
        return tuple([self.of_type(node, wanted, role) for node, wanted, role in nodes])

    def one_for_each(
        self, name: Token, nodes: Sequence[Node], types: Sequence[tree.Type]
    ) -> list[tuple[Node, tree.Type, str]]:
        """Each argument with its type, and with what an error calls it."""
        word = quoted(name)
        if len(nodes) != len(types):
            message = f"{word} takes {counted(len(types), 'argument')}, not {len(nodes)}"
            hint = f"It is declared as `{word.strip('`')}({', '.join(types)})`."
            raise self.scope.at(name).error(message, hint)
        return [(node, types[at], f"argument {at + 1} of {word}") for at, node in enumerate(nodes)]

    def number(self, token: Token) -> int:
        digits = token.lstrip("0") or "0"
        if len(digits) > len(str(MAX_NUMBER)) or int(digits) > MAX_NUMBER:
            raise self.scope.at(token).error(
                f"this number is too large: the limit is {MAX_NUMBER:,}"
            )
        return int(digits)

    @contextmanager
    def abbreviating(self, name: Token, node: Node) -> Iterator[None]:
        """Inside the block, `name` stands for the term, as after `let` in a rule or a query."""
        if isinstance(self.scope.meaning(name), tree.Variable | Abbreviation):
            raise self.scope.at(name).error(
                f"{quoted(name)} is already a variable", "Pick another."
            )
        size, depth = self.usage.size, self.usage.depth
        self.usage.depth = self.depth
        term, of_type = self.term(node)
        short = Abbreviation(term, of_type, self.usage.size - size, self.usage.depth - self.depth)
        self.usage.depth = max(depth, self.usage.depth)
        self.descend(name)
        with self.scope.binding([(self.scope.spelled(name), short)]):
            yield
        self.depth -= 1

    def _identifier(self, name: Token) -> Typed:
        meaning = self.scope.meaning(name)
        if isinstance(meaning, tree.Variable | tree.FreeName):
            return tree.Use(meaning, self.scope.at(name)), meaning.type
        if isinstance(meaning, Abbreviation):
            self.usage.size += meaning.size
            self.usage.depth = max(self.usage.depth, self.depth + meaning.depth)
            self.usage.check_bounds(self.scope.at(name))
            return meaning.term, meaning.type
        if isinstance(meaning, tree.Function | tree.Letfun):
            return self._call(name, None)
        raise self.scope.misuse(name, tree.Variable, "a term")

    def _numeral(self, token: Token) -> Typed:
        return tree.Number(self.number(token), self.scope.at(token)), tree.NAT

    def _fail(self, token: Token) -> Typed:
        hint = "It can only be a whole argument or result in the rules of `fun ... reduc`."
        raise self.scope.at(token).error("`fail` cannot be written here", hint)

    def _application(self, node: Node) -> Typed:
        name, brackets, *suffixes = node.children
        if name.type not in ("NAME", "NOT") or any(each is not None for each in suffixes):
            raise self.scope.at(name).error("expected a term here, not a fact")
        return self._call(name, brackets)

    def _call(self, name: Token, brackets: Node | None) -> Typed:
        meaning, at = self.scope.meaning(name), self.scope.at(name)
        if isinstance(meaning, tree.Function):
            arguments = self.arguments(name, brackets, meaning.parameters)
            return tree.Apply(meaning, arguments, at), meaning.type
        if isinstance(meaning, tree.Letfun):
            arguments = self.arguments(name, brackets, [each.type for each in meaning.parameters])
            self.usage.include(self.usages[meaning], self.depth)
            return tree.LetfunCall(meaning, arguments, at), meaning.type
        if name.type == "NOT":
            return tree.Operation("not", self.arguments(name, brackets, [tree.BOOL]), at), tree.BOOL
        if isinstance(meaning, BuiltIn) and meaning.name == "is_nat":
            arguments = self.arguments(name, brackets, [tree.NAT])
            return tree.Operation("is_nat", arguments, at), tree.BOOL
        raise self.scope.misuse(name, tree.Function)

    def _tuple(self, node: Node) -> Typed:
        typed = [self.term(item) for item in items(node)]
        terms, types = tuple(term for term, _ in typed), tuple(each for _, each in typed)
        return tree.Tuple(terms, types, self.scope.at(node)), tree.BITSTRING

    def _operation(self, node: Node) -> Typed:
        left_node, symbol, right_node = node.children
        if symbol in ("+", "-"):
            return self._shift(symbol, self.term(left_node), self.term(right_node))
        if symbol == "==>":
            raise self.scope.at(symbol).error("`==>` cannot stand inside a term")
        left, of_type = self.term(left_node)
        if symbol in ("=", "<>"):
            right = self.of_type(
                right_node, of_type, f"like the left side of `{symbol}`, the right"
            )
        else:
            wanted, role = (
                tree.BOOL if symbol in ("&&", "||") else tree.NAT,
                f"a side of `{symbol}`",
            )
            self.check_type(left, of_type, wanted, role)
            right = self.of_type(right_node, wanted, role)
        return tree.Operation(cast(tree.Operator, str(symbol)), (left, right), left.at), tree.BOOL

    def _shift(self, symbol: Token, left: Typed, right: Typed) -> Typed:
        at = left[0].at
        if symbol == "+" and not isinstance(right[0], tree.Number):
            left, right = right, left
        (term, of_type), (amount, _) = left, right
        if not isinstance(amount, tree.Number):
            message = f"`{symbol}` needs a numeral, as in `n {symbol} 1`"
            raise self.scope.at(symbol).error(message, "Two variables cannot be combined so.")
        if not amount.value:
            return left
        self.check_type(term, of_type, tree.NAT, f"a side of `{symbol}`")
        if symbol == "+" and isinstance(term, tree.Number):
            return tree.Number(term.value + amount.value, at), tree.NAT
        return tree.Shift(term, amount.value if symbol == "+" else -amount.value, at), tree.NAT

    def _choice(self, node: Node) -> Typed:
        word, left_node, right_node = node.children
        at = self.scope.at(word)
        self.usage.choice = self.usage.choice or at
        left, of_type = self.term(left_node)
        right = self.of_type(right_node, of_type, f"like the first part of `{word}`, the second")
        return tree.Choice(left, right, at), of_type


def parts_of_message(term: tree.Term, place: str) -> list[tree.Term]:
    """The term and all within it. It may only build a message: nothing in it can fail."""
    parts = [term]
    for part in parts:
        if isinstance(part, tree.Apply) and not part.function.rules:
            parts += part.arguments
        elif isinstance(part, tree.Tuple):
            parts += part.items
        elif isinstance(part, tree.Shift) and part.by > 0:
            parts.append(part.term)
        elif isinstance(part, tree.Choice):
            parts += (part.left, part.right)
        elif isinstance(part, tree.Made):
            parts += [value for _, value in part.bindings]
        elif not isinstance(part, tree.Use | tree.Number):
            hint = "Only variables, constructors and tuples can stand here: write out the result."
            raise part.at.error(f"{quoted(written(part))} cannot be computed in {place}", hint)
    return parts
