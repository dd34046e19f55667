"""Resolves and types the rules of destructors, and equations."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager

from smtverify.notations.proverif.reading import tree
from smtverify.notations.proverif.reading.parser import Node, grouped, items, kind_of
from smtverify.notations.proverif.reading.terms import Terms, parts_of_message
from smtverify.syntax.faults import quoted
from smtverify.syntax.lalr import Token

Signature = tuple[tuple[tree.Type, ...], tree.Type]


class Rules(Terms):
    """Reads the rules of one declaration."""

    def reduc(self, nodes: Sequence[Node]) -> tuple[Token, Signature, tuple[tree.Rule, ...]]:
        """The first rule gives the destructor its name and its types."""
        with self._opened(nodes[0], may_fail=False) as (_, equality):
            left, right = self._sides(equality)
            name, arguments = self._head(left)
            signature = tuple([self.term(each)[1] for each in arguments]), self.term(right)[1]
        return name, signature, self.rules(name, signature, nodes, may_fail=False)

    def rules(
        self, name: Token, signature: Signature, nodes: Sequence[Node], may_fail: bool
    ) -> tuple[tree.Rule, ...]:
        return tuple([self._rule(name, signature, node, may_fail) for node in nodes])

    def equation(self, node: Node) -> tree.Equation | None:
        """None for `M <> N`, which only CryptoVerif gives a meaning."""
        with self._opened(node, may_fail=False) as (variables, equality):
            if kind_of(equality) == "operation" and equality.children[1] == "<>":
                self.term(equality)
                return None
            left_node, right_node = self._sides(equality)
            left, of_type = self.term(left_node)
            right = self.of_type(right_node, of_type, "like the left side, the right")
        self._variables_in((left, right))
        at = self.scope.at(equality)
        is_data = (
            isinstance(left, tree.Apply) and left.function.data and not left.function.converter
        )
        if is_data or isinstance(left, tree.Tuple | tree.Number | tree.Shift):
            hint = "Anyone can take that apart, so it can equal nothing else."
            raise at.error("an equation on a tuple, a number or `[data]` is not supported", hint)
        return tree.Equation(variables, left, right, at)

    def _rule(self, name: Token, signature: Signature, node: Node, may_fail: bool) -> tree.Rule:
        types, result_type = signature
        with self._opened(node, may_fail) as (variables, equality):
            left, right = self._sides(equality)
            head, nodes = self._head(left)
            if self.scope.spelled(head) != self.scope.spelled(name):
                message = f"this rule is for {quoted(head)}, among those for {quoted(name)}"
                raise self.scope.at(head).error(message, "Give each destructor its own `reduc`.")
            parts = self.one_for_each(head, nodes, types)
            parts.append((right, result_type, f"the result of {quoted(name)}"))
            *arguments, result = [self._or_fail(*part, may_fail) for part in parts]
        matched = {use.of for use in self._variables_in(arguments)}
        for use in self._variables_in([result]):
            if use.of not in matched:
                hint = "The result can only use what the arguments hold."
                raise use.at.error(f"{quoted(use.of.name)} is not on the left side", hint)
        return tree.Rule(variables, tuple(arguments), result, self.scope.at(head))

    @contextmanager
    def _opened(
        self, rule: Node, may_fail: bool
    ) -> Iterator[tuple[tuple[tree.Variable, ...], Node]]:
        """Inside the block, the rule's `forall` and `let` are in force. Gives what follows them."""
        declared, node = rule.children
        bindings = self.scope.variables(declared, may_fail)
        with self.scope.binding(bindings), ExitStack() as abbreviations:
            while kind_of(node := grouped(node, self.scope.text.source)) == "let":
                _, pattern, term, node, otherwise = node.children
                if kind_of(pattern) != "bind" or len(pattern.children) > 1 or otherwise is not None:
                    raise self.scope.at(pattern).error("a rule can only have `let x = term in`")
                abbreviations.enter_context(self.abbreviating(pattern.children[0], term))
            yield tuple(variable for _, variable in bindings), node

    def _sides(self, node: Node) -> tuple[Node, Node]:
        if kind_of(node) != "operation" or node.children[1] != "=":
            raise self.scope.at(node).error("expected two terms with `=` between them")
        return node.children[0], node.children[2]

    def _head(self, node: Node) -> tuple[Token, list[Node]]:
        node = grouped(node, self.scope.text.source)
        if kind_of(node) != "apply" or node.children[0].type != "NAME":
            hint = "Write it as in `dec(enc(m, k), k) = m`."
            raise self.scope.at(node).error(
                "a rule starts with the destructor that it defines", hint
            )
        return node.children[0], items(node.children[1])

    def _or_fail(self, node: Node, wanted: tree.Type, role: str, may_fail: bool) -> tree.Term:
        if may_fail and kind_of(grouped(node, self.scope.text.source)) == "FAIL":
            return tree.Fail(self.scope.at(node))
        return self.of_type(node, wanted, role)

    def _variables_in(self, terms: Sequence[tree.Term]) -> list[tree.Use]:
        """Also refuses whatever a rule cannot hold."""
        if self.usage.choice is not None:
            raise self.usage.choice.error("a rule or an equation cannot hold `choice`")
        uses = []
        for term in terms:
            parts = [] if isinstance(term, tree.Fail) else parts_of_message(term, "a rule")
            for use in [part for part in parts if isinstance(part, tree.Use)]:
                word = quoted(use.of.name)
                if isinstance(use.of, tree.FreeName):
                    hint = "Declare it with `const`, or list it after `forall`."
                    raise use.at.error(f"a rule cannot hold the free name {word}", hint)
                if use.of.may_fail and use is not term:
                    raise use.at.error(f"{word} may fail, so it cannot stand inside a message")
                uses.append(use)
        return uses
