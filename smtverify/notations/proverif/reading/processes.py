"""Resolves and types processes, their patterns, and the steps that terms can take too."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager
from functools import partial

from smtverify.calculus.source import Position
from smtverify.notations.proverif.reading import hints, tree
from smtverify.notations.proverif.reading.parser import Node, items, kind_of
from smtverify.notations.proverif.reading.scope import Scope
from smtverify.notations.proverif.reading.terms import Terms
from smtverify.notations.proverif.reading.usage import Binder, Usage
from smtverify.syntax.faults import quoted
from smtverify.syntax.lalr import Token

Bindings = list[tuple[str, tree.Variable]]
# The type of a step is that of the term that it goes on with, and this if it is a process.
_PROCESS = "a process"


class Processes(Terms):
    """Reads the body of one `let` or `letfun`, or the main process."""

    def __init__(self, scope: Scope, usages: dict[tree.Letfun | tree.Macro, Usage]) -> None:
        super().__init__(scope, usages)
        self._phase = 0
        self._steps: dict[str, Callable[[bool, Node], tuple[tree.Step, tree.Type]]] = {
            "new": self._new,
            "random": self._new,
            "if": self._if,
            "let": self._let,
            "assign": self._let,
            "get": self._get,
            "insert": self._insert,
            "emit": self._emit,
        }
        self._processes: dict[str, Callable[[Node], tree.Process]] = {
            "nil": self._nil,
            "call": self._macro_call,
            "parallel": self._parallel,
            "replicate": self._replicate,
            "input": self._input,
            "output": self._output,
            "phase": self._phase_change,
        }
        self.readers |= {kind: partial(step, True) for kind, step in self._steps.items()}

    def process(self, node: Node) -> tree.Process:
        self.descend(node)
        kind = kind_of(node)
        process: tree.Process
        if kind in self._steps:
            process, _ = self._steps[kind](False, node)
        else:
            process = self._processes[kind](node)
        self.depth -= 1
        return process

    def binding(self, bindings: Bindings, is_new: bool = False) -> AbstractContextManager[None]:
        around = self.scope.bound
        self.usage.binders += [Binder(*each, is_new, around) for each in bindings]
        return self.scope.binding(bindings)

    # Processes

    def _nil(self, node: Node) -> tree.Process:
        (word,) = node.children
        if word.type == "NAT" and word.strip("0"):
            raise self.scope.at(word).error(f"{quoted(word)} is no process", "Did you mean `0`?")
        return tree.Nil(self.scope.at(word))

    def _macro_call(self, node: Node) -> tree.Process:
        name, brackets = node.children
        macro, at = self.scope.find(name, tree.Macro), self.scope.at(name)
        arguments = self.arguments(name, brackets, [each.type for each in macro.parameters])
        called = self.usages[macro]
        if called.first_phase is not None and called.first_phase <= self._phase:
            message = f"{quoted(name)} enters phase {called.first_phase}, but is called in"
            raise at.error(f"{message} phase {self._phase}", "Phases can only rise.")
        self.usage.include(called, self.depth)
        return tree.MacroCall(macro, arguments, at)

    def _parallel(self, node: Node) -> tree.Process:
        parts = []
        while kind_of(node) == "parallel":
            part, node = node.children
            parts.append(self.process(part))
        return tree.Parallel((*parts, self.process(node)), parts[0].at)

    def _replicate(self, node: Node) -> tree.Process:
        return tree.Replicate(self.process(node.children[-1]), self.scope.at(node))

    def _input(self, node: Node) -> tree.Process:
        word, channel_node, pattern_node, options, then = node.children
        at = self.scope.at(word)
        channel = self.of_type(channel_node, tree.CHANNEL, "the channel")
        self.scope.options(options, ["precise"])
        bindings: Bindings = []
        pattern, _ = self._pattern(pattern_node, None, bindings)
        with self.binding(bindings):
            return tree.Input(channel, pattern, self._or_nil(then, at), at)

    def _output(self, node: Node) -> tree.Process:
        word, channel_node, message_node, then = node.children
        at = self.scope.at(word)
        channel = self.of_type(channel_node, tree.CHANNEL, "the channel")
        return tree.Output(channel, self.term(message_node)[0], self._or_nil(then, at), at)

    def _phase_change(self, node: Node) -> tree.Process:
        word, numeral, then_node = node.children
        at, number, before = self.scope.at(word), self.number(numeral), self._phase
        if number <= before:
            hint = "A process starts in phase 0, and phases can only rise."
            raise at.error(f"phase {number} cannot follow phase {before}", hint)
        self.usage.enter_phase(number)
        self._phase = number
        then = self._or_nil(then_node, at)
        self._phase = before
        return tree.Phase(number, then, at)

    def _or_nil(self, node: Node | None, at: Position) -> tree.Process:
        return tree.Nil(at) if node is None else self.process(node)

    # Steps, within a term or not

    def _then(self, in_term: bool, node: Node, at: Position) -> tuple[tree.Body, tree.Type]:
        return self.term(node) if in_term else (self._or_nil(node, at), _PROCESS)

    def _otherwise(self, of_type: tree.Type, node: Node | None, at: Position) -> tree.Body:
        if of_type == _PROCESS:
            return self._or_nil(node, at)
        if node is None:
            return tree.Fail(at)
        return self.of_type(node, of_type, "like the first branch, the `else` branch")

    def _new(self, in_term: bool, node: Node) -> tuple[tree.Step, tree.Type]:
        if kind_of(node) == "random":
            depends, (name, type_name, then_node) = None, node.children
        else:
            _, name, depends, type_name, then_node = node.children
        for each in [] if depends is None else depends.children:
            if not isinstance(self.scope.meaning(each), tree.Variable):
                raise self.scope.misuse(each, tree.Variable)
        at = self.scope.at(node)
        variable = tree.Variable(str(name), open_type(self.scope, type_name), self.scope.at(name))
        self.usage.effects += 1
        with self.binding([(self.scope.spelled(name), variable)], is_new=True):
            then, of_type = self._then(in_term, then_node, at)
        return tree.New(variable, then, at), of_type

    def _if(self, in_term: bool, node: Node) -> tuple[tree.Step, tree.Type]:
        word, condition_node, then_node, else_node = node.children
        at = self.scope.at(word)
        condition = self.of_type(condition_node, tree.BOOL, "the condition")
        then, of_type = self._then(in_term, then_node, at)
        return tree.If(condition, then, self._otherwise(of_type, else_node, at), at), of_type

    def _let(self, in_term: bool, node: Node) -> tuple[tree.Step, tree.Type]:
        parts = [*node.children, None] if kind_of(node) == "assign" else node.children[1:]
        pattern_node, term_node, then_node, else_node = parts
        at = self.scope.at(node)
        term, term_type = self.term(term_node)
        bindings: Bindings = []
        pattern, pattern_type = self._pattern(pattern_node, term_type, bindings)
        self.check_type(term, term_type, pattern_type, "to fit the pattern, the term")
        with self.binding(bindings):
            then, of_type = self._then(in_term, then_node, at)
        return tree.Let(pattern, term, then, self._otherwise(of_type, else_node, at), at), of_type

    def _get(self, in_term: bool, node: Node) -> tuple[tree.Step, tree.Type]:
        word, name, brackets, condition_node, options, then_node, else_node = node.children
        table, at = self.scope.find(name, tree.Table), self.scope.at(word)
        self.scope.options(options, ["precise"])
        bindings: Bindings = []
        patterns = self._patterns(name, brackets, table.parameters, bindings)
        with self.binding(bindings):
            condition = None if condition_node is None else self._pure_condition(condition_node)
            then, of_type = self._then(in_term, then_node, at)
        otherwise = self._otherwise(of_type, else_node, at)
        return tree.Get(table, patterns, condition, then, otherwise, at), of_type

    def _pure_condition(self, node: Node) -> tree.Term:
        effects = self.usage.effects
        condition = self.of_type(node, tree.BOOL, "the condition")
        if self.usage.effects != effects:
            message = "the condition of `get` cannot use `new`, `event` or `insert`"
            raise condition.at.error(message, "Do that before the `get`.")
        return condition

    def _insert(self, in_term: bool, node: Node) -> tuple[tree.Step, tree.Type]:
        word, name, brackets, then_node = node.children
        table, at = self.scope.find(name, tree.Table), self.scope.at(word)
        arguments = self.arguments(name, brackets, table.parameters)
        self.usage.effects += 1
        then, of_type = self._then(in_term, then_node, at)
        return tree.Insert(table, arguments, then, at), of_type

    def _emit(self, in_term: bool, node: Node) -> tuple[tree.Step, tree.Type]:
        word, name, brackets, then_node = node.children
        event, at = self.scope.find(name, tree.Event), self.scope.at(word)
        arguments = self.arguments(name, brackets, event.parameters)
        self.usage.effects += 1
        then, of_type = self._then(in_term, then_node, at)
        return tree.Emit(event, arguments, then, at), of_type

    # Patterns

    def _pattern(
        self, node: Node, inferred: tree.Type | None, bindings: Bindings
    ) -> tuple[tree.Pattern, tree.Type]:
        """`inferred` is the type of a variable that states none. `bindings` is added to."""
        self.descend(node)
        at = self.scope.at(node)
        pattern: tree.Pattern
        match kind_of(node), getattr(node, "children", None):
            case "bind", [name, *stated]:
                variable = self._variable(name, stated, inferred)
                bindings.append((self.scope.spelled(name), variable))
                pattern, of_type = tree.Bind(variable, at), variable.type
            case ("NAT" | "equals") as kind, _:
                term, of_type = self.term(node if kind == "NAT" else node.children[1])
                pattern = tree.Equals(term, at)
            case "patterns", [_, only]:
                pattern, of_type = self._pattern(only, inferred, bindings)
            case "patterns", [_, *nodes]:
                typed = [self._pattern(each, None, bindings) for each in nodes]
                parts, types = tuple(part for part, _ in typed), tuple(each for _, each in typed)
                pattern, of_type = tree.TuplePattern(parts, types, at), tree.BITSTRING
            case "data", [name, brackets]:
                function = self._data_function(name)
                parts = self._patterns(name, brackets, function.parameters, bindings)
                pattern, of_type = tree.DataPattern(function, parts, at), function.type
            case "shifted", [left, right]:
                inner, numeral = (left, right) if kind_of(right) == "NAT" else (right, left)
                by = self.number(numeral)
                pattern, of_type = self._pattern(inner, tree.NAT if by else inferred, bindings)
                if by:
                    self.check_type(pattern, of_type, tree.NAT, "a side of `+`")
                    pattern = tree.ShiftPattern(pattern, by, at)
            case _:
                raise at.error("`choice` and `diff` in a pattern are not supported")
        self.depth -= 1
        return pattern, of_type

    def _patterns(
        self, name: Token, brackets: Node, types: Sequence[tree.Type], bindings: Bindings
    ) -> tuple[tree.Pattern, ...]:
        patterns = []
        for node, wanted, role in self.one_for_each(name, items(brackets), types):
            pattern, of_type = self._pattern(node, wanted, bindings)
            self.check_type(pattern, of_type, wanted, role)
            patterns.append(pattern)
        return tuple(patterns)

    def _variable(
        self, name: Token, stated: list[Token], inferred: tree.Type | None
    ) -> tree.Variable:
        of_type, at = self.scope.type_named(stated[0]) if stated else inferred, self.scope.at(name)
        if of_type is None:
            raise hints.untyped(self.scope, name)
        return tree.Variable(str(name), of_type, at)

    def _data_function(self, name: Token) -> tree.Function:
        function = self.scope.meaning(name)
        if not isinstance(function, tree.Function):
            raise self.scope.misuse(name, tree.Function)
        if not function.data:
            message = f"a pattern cannot take {quoted(name)} apart, since it is not `[data]`"
            hint = "Put `=` before it to compare, or open it with a destructor."
            raise self.scope.at(name).error(message, hint)
        return function


def open_type(scope: Scope, token: Token) -> tree.Type:
    """The type of a name or a constructor. `bool` and `nat` have only their own values."""
    of_type = scope.type_named(token)
    if of_type in (tree.BOOL, tree.NAT):
        hint = "Use a type of your own, or `reduc` for a function that gives such a value."
        raise scope.at(token).error(f"no name or constructor can be of type `{of_type}`", hint)
    return of_type
