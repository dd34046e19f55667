"""Resolves and types queries, lemmas, restrictions, axioms and hints.

They are read last: they may name what is declared after them, and the names that the process makes.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any, cast

from smtverify.notations.proverif.reading import hints, tree
from smtverify.notations.proverif.reading.parser import Node, first_token, grouped, items, kind_of
from smtverify.notations.proverif.reading.scope import SESSION, BuiltIn, Scope
from smtverify.notations.proverif.reading.shapes import correspondence
from smtverify.notations.proverif.reading.terms import Terms, Typed, parts_of_message
from smtverify.notations.proverif.reading.usage import Binder, Usage
from smtverify.syntax.faults import quoted
from smtverify.syntax.lalr import Token

_TUNING = (
    "noneSat discardSat instantiateSat fullSat noneVerif discardVerif instantiateVerif fullVerif "
    "induction noInduction proveAll maxSubset keepEvents removeEvents"
)
_SECRECY = "reachability pv_reachability real_or_random pv_real_or_random"


class Queries(Terms):
    """Reads one declaration. `binders` are those of the main process, by their spelling."""

    def __init__(
        self,
        scope: Scope,
        usages: dict[tree.Letfun | tree.Macro, Usage],
        binders: dict[str, list[Binder]],
    ) -> None:
        super().__init__(scope, usages)
        self._binders = binders
        self.readers |= {"made": self._made, "abbreviation": self._abbreviation}

    def statements(self, node: Node) -> Iterator[tree.Statement]:
        word, declared, _, *parts = node.children
        bindings = self.scope.variables(declared, in_query=True)
        variables = tuple(variable for _, variable in bindings)
        with self.scope.binding(bindings):
            for part, end in zip(parts[::2], parts[1::2], strict=True):
                if kind_of(part.children[0]) == "putbegin":
                    for name in part.children[0].children[-1].children:
                        self.scope.find(name, tree.Event)
                else:
                    yield self._statement(word, variables, part, end)

    def check_hint(self, node: Node) -> None:
        _, declared, formula, *_ = node.children
        with self.scope.binding(self.scope.variables(declared, in_query=True)):
            if not isinstance(self._formula(formula), tree.Fact):
                raise self.scope.at(formula).error("expected a single fact", hints.FACTS)

    def _statement(
        self, word: Token, variables: tuple[tree.Variable, ...], node: Node, end: Token
    ) -> tree.Statement:
        body, public, purpose, *options = node.children
        is_secret = kind_of(body) == "secret"
        if word != "query" and (is_secret or public is not None):
            message = f"only a query can have `{'secret' if is_secret else 'public_vars'}`"
            raise self.scope.at(body).error(message)
        if purpose is not None and word in ("query", "restriction"):
            raise self.scope.at(purpose).error(f"`for` is not supported after a {word}")
        chosen = self._options(options, is_secret)
        claim = self._secret(body, chosen) if is_secret else self._claim(word, variables, body)
        if purpose is not None:
            _, secret, public, _ = purpose.children
            claim = claim if secret is None else self._secret(secret, {"real_or_random"})
        if options and not is_secret:
            end = first_token(options[0])
        text = self.scope.text.code[first_token(body).start_pos : end.start_pos]
        names = [] if public is None else public.children[0].children
        revealed = tuple(each.variable for name in names for each in self._bound(name))
        kind = cast(Any, str(word))
        return tree.Statement(kind, claim, " ".join(text.split()), self.scope.at(body), revealed)

    def _options(self, nodes: list[Node], is_secret: bool) -> set[str]:
        allowed = _TUNING.split()
        if is_secret:
            words = [option.children[0] for node in nodes for option in node.children[1:]]
            allowed = _SECRECY.split() + allowed + [each for each in words if each[:3] == "cv_"]
        return {each for node in nodes for each in self.scope.options(node, allowed)}

    def _secret(self, node: Node, options: set[str]) -> tree.Secret | tree.Indistinguishable:
        _, name = node.children
        binders = tuple(each.variable for each in self._bound(name))
        if options & {"real_or_random", "pv_real_or_random"}:
            return tree.Indistinguishable("real_or_random")
        return tree.Secret(str(name), binders)

    def _claim(
        self, word: Token, variables: tuple[tree.Variable, ...], node: Node
    ) -> tree.Correspondence | tree.Indistinguishable:
        self.usage = Usage()
        claim = correspondence(str(word), variables, *self._implication(node))
        if self.usage.choice is None:
            return claim
        if word == "query":
            raise self.usage.choice.error("a query cannot hold `choice`")
        return claim if word == "restriction" else tree.Indistinguishable("choice")

    def _implication(self, node: Node) -> tuple[tree.Conclusion, tree.Conclusion | None]:
        node = grouped(node, self.scope.text.source)
        if kind_of(node) == "abbreviation":
            _, name, term, body = node.children
            with self.abbreviating(name, term):
                return self._implication(body)
        if kind_of(node) == "operation" and node.children[1] == "==>":
            return self._formula(node.children[0]), self._formula(node.children[2])
        return self._formula(node), None

    def _formula(self, node: Node) -> tree.Conclusion:
        node = grouped(node, self.scope.text.source)
        self.descend(node)
        kind, at = kind_of(node), self.scope.at(node)
        formula: tree.Conclusion
        if kind == "abbreviation":
            _, name, term, body = node.children
            with self.abbreviating(name, term):
                formula = self._formula(body)
        elif kind == "operation" and node.children[1] not in ("+", "-"):
            formula = self._connective(node)
        elif kind == "apply":
            formula = self._fact(node)
        elif kind == "NAME" and (truth := self.scope.meaning(node)) in (tree.TRUE, tree.FALSE):
            formula = tree.AllOf((), at) if truth is tree.TRUE else tree.AnyOf((), at)
        else:
            raise at.error("expected a fact, not a term", hints.FACTS)
        self.depth -= 1
        return formula

    def _connective(self, node: Node) -> tree.Conclusion:
        left_node, symbol, right_node = node.children
        at = self.scope.at(node)
        if symbol not in ("&&", "||", "==>"):
            return self._comparison(node)
        left, right = self._formula(left_node), self._formula(right_node)
        if symbol == "==>":
            if not isinstance(left, tree.EventFact):
                raise at.error("an inner `==>` can only follow a single event")
            return tree.Nested(left, right, at)
        joined = tree.AllOf if symbol == "&&" else tree.AnyOf
        parts = [each.parts if isinstance(each, joined) else (each,) for each in (left, right)]
        return joined(parts[0] + parts[1], at)

    def _comparison(self, node: Node) -> tree.Constraint:
        left_node, symbol, right_node = node.children
        left, of_type = self.term(left_node)
        if symbol not in ("=", "<>") and of_type != tree.TIME:
            self.check_type(left, of_type, tree.NAT, f"a side of `{symbol}`")
        right = self.of_type(right_node, of_type, f"like the left side of `{symbol}`, the right")
        operands = (left, right) if of_type == tree.TIME else self._messages(left, right)
        return tree.Constraint(cast(tree.Operator, str(symbol)), operands, left.at)

    def _fact(self, node: Node) -> tree.Fact | tree.Constraint:
        name, brackets, phase_token, time_token = node.children
        at, meaning = self.scope.at(name), self.scope.meaning(name)
        phase = None if phase_token is None else self.number(phase_token)
        time = None if time_token is None else self._time(time_token)
        word = meaning.name if isinstance(meaning, BuiltIn) else name.type
        if word in ("EVENT", "INJ_EVENT", "is_nat") and phase is not None:
            raise self.scope.at(phase_token).error(f"`{name}` cannot have a `phase`")
        if word in ("EVENT", "INJ_EVENT"):
            inner, arguments = self._application_in(name, brackets)
            event = self.scope.find(inner, tree.Event)
            terms = self._messages(*self.arguments(inner, arguments, event.parameters))
            return tree.EventFact(event, terms, word == "INJ_EVENT", time, at)
        if word == "TABLE":
            inner, arguments = self._application_in(name, brackets)
            table = self.scope.find(inner, tree.Table)
            terms = self._messages(*self.arguments(inner, arguments, table.parameters))
            return tree.TableFact(table, terms, phase, time, at)
        if word == "attacker":
            ((item, _, _),) = self.one_for_each(name, items(brackets), ["any_type"])
            (term,) = self._messages(self.term(item)[0])
            return tree.AttackerFact(term, phase, time, at)
        if word == "mess":
            first, second = self.one_for_each(name, items(brackets), [tree.CHANNEL, "any_type"])
            channel, message = self._messages(self.of_type(*first), self.term(second[0])[0])
            return tree.MessFact(channel, message, phase, time, at)
        if word == "is_nat" and time is None:
            terms = self._messages(*self.arguments(name, brackets, [tree.NAT]))
            return tree.Constraint("is_nat", terms, at)
        if word == "subterm":
            raise at.error("`subterm` is not supported")
        raise hints.no_fact(name, meaning, at)

    def _application_in(self, word: Token, brackets: Node) -> tuple[Token, Node | None]:
        node = grouped(brackets, self.scope.text.source)
        if kind_of(node) == "NAME":
            return node, None
        if kind_of(node) == "apply" and node.children[2:] == [None, None]:
            return node.children[0], node.children[1]
        raise self.scope.at(word).error(f"expected `{word}(name(arguments))`")

    def _time(self, name: Token) -> tree.Variable:
        variable = self.scope.meaning(name)
        if not isinstance(variable, tree.Variable) or variable.type != tree.TIME:
            hint = "Declare it at the start, as in `query i: time; ...`."
            raise self.scope.at(name).error(
                f"{quoted(name)} is not a variable of type `time`", hint
            )
        return variable

    def _messages(self, *terms: tree.Term) -> tuple[tree.Term, ...]:
        for part in [part for term in terms for part in parts_of_message(term, "a query")]:
            if isinstance(part, tree.Use) and part.of.type == tree.TIME:
                raise part.at.error(f"{quoted(part.of.name)} is a time, not a message")
        return terms

    def _abbreviation(self, node: Node) -> Typed:
        _, name, term, body = node.children
        with self.abbreviating(name, term):
            return self.term(body)

    def _made(self, node: Node) -> Typed:
        word, name, *given = node.children
        binders = self._bound(name, only_new=True)
        of_type = binders[0].variable.type
        if any(each.variable.type != of_type for each in binders):
            message = f"the process makes names of several types with {quoted(f'new {name}')}"
            raise self.scope.at(name).error(message, "Rename all but one.")
        bindings = tuple([self._made_with(binders, *each.children) for each in given])
        variables = tuple(each.variable for each in binders)
        return tree.Made(str(name), variables, bindings, self.scope.at(word)), of_type

    def _made_with(
        self, binders: list[Binder], key: Token, node: Node
    ) -> tuple[str | int, tree.Term]:
        if key.type == "NAT":
            return self.number(key), self.of_type(node, SESSION, "the copy of a `!`")
        term, of_type = self.term(node)
        for binder in binders:
            bound = binder.around
            while bound is not None and bound.spelling != self.scope.spelled(key):
                bound = bound.outer
            if bound is None:
                place = f"the `new` of line {binder.variable.at.line}"
                raise self.scope.at(key).error(f"{quoted(key)} is not bound above {place}")
            self.check_type(term, of_type, bound.local.type, f"the value of {quoted(key)}")
        return str(key), term

    def _bound(self, name: Token, only_new: bool = False) -> list[Binder]:
        found = self._binders.get(self.scope.spelled(name), [])
        found = [each for each in found if each.is_new or not only_new]
        if not found:
            raise hints.not_bound(self.scope, name, self._binders, only_new)
        return found
