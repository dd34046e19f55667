"""The checks that need no expansion: arities, cycles, and how large the expansion would be."""

from __future__ import annotations

import graphlib
from collections.abc import Mapping

from smtverify.calculus.model import LEAK, SECRET
from smtverify.calculus.terms import NEXT, NOUGHT, WILDCARD_HEADS, XOR
from smtverify.intruder.primitives import ARITIES
from smtverify.support.tuples import NamedTuple
from smtverify.support.wording import counted, suggestion
from smtverify.syntax import tree
from smtverify.syntax.bounds import MAX_BLOCK_NESTING, MAX_EXPANSION, MAX_TEXT_NESTING
from smtverify.syntax.faults import TextError, quoted
from smtverify.syntax.habits import FOREIGN_FUNCTIONS
from smtverify.syntax.lalr import Token
from smtverify.syntax.message_builder import BUILT_IN_WORDS, DH_WORD, check_arity
from smtverify.syntax.tree import Document, Message, Part

NO_WILDCARD_IN_LET = "an abbreviation cannot hold a wildcard"
_NUMBER_HEADS = (NEXT, NOUGHT[0])
_ADD_NUMBERS = "If `0` is meant as a number, add `#numbers;`."
_LEAK_IN_PHASE = "Give the messages away in a last phase, as in `Reveal := phase 2 in().<k>;`."


class Allowance:
    """Counts the symbols of a model as it is written out."""

    def __init__(self) -> None:
        self.spent = 0

    def spend(self, symbols: int, token: Token) -> None:
        self.spent += symbols
        if self.spent > MAX_EXPANSION:
            message = f"the model expands too far: the limit is {MAX_EXPANSION:,} symbols"
            hint = (
                "Each use of a named limit or an abbreviation, and each copy of `^N`, counts in"
                " full; `^w` does not."
            )
            raise TextError(token, message, hint)


class Extent(NamedTuple):
    """Of a limit, once it is expanded."""

    symbols: int
    levels: int = 0
    blocks: int = 0


def check_constructors(message: Message, functions: Mapping[str, int]) -> None:
    for node in tree.nodes(message):
        if isinstance(node, Token) or node.head in ARITIES or node.head in WILDCARD_HEADS:
            continue
        if node.head in _NUMBER_HEADS:
            continue
        if node.head == DH_WORD and DH_WORD not in functions:
            check_arity(node.token, len(node.parts), 2)
            continue
        if node.head not in functions:
            declare = f"Declare a constructor with `#fun {node.head}/{len(node.parts)};`."
            hint = suggestion(node.head, [*BUILT_IN_WORDS, *functions], declare)
            hint = (
                f"{FOREIGN_FUNCTIONS[node.head]} {declare}"
                if node.head in FOREIGN_FUNCTIONS
                else hint
            )
            raise TextError(node.token, f"unknown constructor {quoted(node.head)}", hint)
        check_arity(node.token, len(node.parts), functions[node.head])


def named_process(never: tree.Never, document: Document) -> Token | None:
    """The `Q` of `#never Q;`, unless it is a named limit."""
    use = never.limit
    is_process = isinstance(use, tree.Use) and use.args is None
    return use.token if is_process and use.token.value not in document.named_limits else None


class Survey:
    """Visits each piece of text once, whether it is used or not."""

    def __init__(self, document: Document) -> None:
        self._document = document
        self._extents: dict[str, Extent] = {}
        self._open: dict[str, None] = {}
        self._calls: list[tree.Use] = []
        self._arities = document.arities()
        self._in_definition = False
        self._features: dict[str, Token] = {}  # where each that excludes another is first used
        self.allowance = Allowance()
        self.process_names = {*document.processes, *document.named_limits}  # all that it mentions
        # Being there can save a property, stop a step or rule a trace out: these events, and
        # perhaps what the intruder knows. Of all else, more only brings more attacks.
        self.protective_events: set[str] = set()
        self.is_knowledge_protective = False

    def check(self, picked: Part | None) -> None:
        document = self._document
        self._abbreviations()
        for name, _ in document.named_limits.values():
            self._named(name, 0)
        for process in document.processes.values():
            self._process(process)
        for rule in document.rules:
            self._messages([*rule.premises, rule.conclusion])
            self._clause(rule.clause, "a rule")
        for equation in document.equations:
            self._messages([equation.left, equation.right])
        for restriction in document.restrictions:
            self._implication(restriction)
            self._protects([restriction.given, *restriction.alternatives])
        for each in document.properties:
            self._property(each)
        for limit in document.later:
            self._spend(limit)
        for union in (document.limit, picked, *[limit for limit, _ in document.invariants]):
            for member in tree.members(union) if union else ():
                self._spend(member)
        self._check_call_arities()
        document.has_numbers |= "number" in self._features
        self._check_features()
        self.process_names.update(call.token.value for call in self._calls)

    def _property(self, written: tree.Property) -> None:
        document = self._document
        if isinstance(written, tree.Never) and (process := named_process(written, document)):
            self.process_names.add(process.value)
        elif isinstance(written, tree.Never | tree.NeverAny):
            self._spend(written.limit)
        elif isinstance(written, tree.Always):
            for event in written.events():
                self._event(event)
            right = written.events()[len(written.given) :]
            self.protective_events.update(event.token.value for event in right)
        elif isinstance(written, tree.Query):
            for part in written.parts:
                self._implication(part)
                self._protects(part.alternatives)
        elif isinstance(written, tree.Reachable):
            name = written.process
            self.process_names.add(name.value)
            if name.value in document.named_limits and name.value not in document.processes:
                message = f"{quoted(name)} is a named limit, and `#reachable` takes a process"
                raise TextError(name, message, "Name one of the calls in it.")

    def _implication(self, written: tree.Implication) -> None:
        for side in (written.given, *written.alternatives):
            self._clause(side.clause, "a query or restriction")
            for fact, _, _, phase in side.occurrences:
                self._phase(phase)
                if isinstance(fact, tree.Use):
                    self._event(fact)
                else:
                    self._spend(fact)

    def _protects(self, sides: list[tree.Situation]) -> None:
        for fact, *_ in (each for side in sides for each in side.occurrences):
            if isinstance(fact, tree.Use):
                self.protective_events.add(fact.token.value)
            else:
                self.is_knowledge_protective = True

    def _clause(self, clause: tree.Clause, without_rows: str | None = None) -> int:
        """Its symbols. `without_rows` says what it belongs to, if that cannot read a table."""
        symbols = 0
        for test in clause.tests:
            if isinstance(test, tree.Negation):
                symbols += self._clause(test.clause, without_rows)
            elif isinstance(test, tree.Relation):
                symbols += self._messages([test.left, test.right])
                if test.operator in ("<", "<="):
                    self._features.setdefault("number", test.token)
            elif without_rows:
                hint = "Only an action can. In a query, put the event before the `where`."
                raise TextError(test.token, f"the `where` of {without_rows} reads no table", hint)
            else:
                self._event(test)
                self.protective_events.add(test.token.value)  # under `not`, or for an `else`
                symbols += sum(map(tree.symbols, test.args or ()))
        return symbols

    def _phase(self, phase: tree.Phase | None) -> None:
        if phase is not None:
            self._features.setdefault("phase", phase.token)

    def _head(self, action: tree.Prefixed) -> int:
        self._phase(action.phase)
        return self._messages(action.messages()) + self._clause(action.clause)

    def _event(self, event: tree.Use) -> None:
        name = event.token
        hint = "An event is a call with no definition. Make one beside it, and name that here."
        if self._document.is_named_limit(event):
            raise TextError(name, f"{quoted(name)} is a named limit, not an event", hint)
        if name.value == SECRET or name.value in self._document.processes:
            raise TextError(name, f"{quoted(name)} has a definition, so it is not an event", hint)
        self._spend(event)

    def _process(self, process: tree.Process) -> None:
        if not process.params and process.token.value in self._document.named_limits:
            message = f"{quoted(process.token)} is defined twice: as a process and as a named limit"
            raise TextError(process.token, message, "Rename one.")
        self._messages([binding.body for binding in process.bindings])
        self._in_definition = True
        for action in process.actions:
            self._head(action)
            if action.then:
                self._spend(action.then)
        self._in_definition = False

    def _abbreviations(self) -> None:
        abbreviations = self._document.abbreviations
        uses: dict[str, list[str]] = {}
        for name, (token, params, body) in abbreviations.items():
            if params is not None and name in self._document.functions:
                message = f"{quoted(name)} is both a constructor and an abbreviation"
                raise TextError(token, message, "Keep either the `#fun` or the `#let`.")
            self._messages([body])
            own = {param.value for param in params or ()}
            uses[name] = []
            for node in tree.nodes(body):
                is_name = isinstance(node, Token)
                word = node.value if isinstance(node, Token) else node.head
                if word in WILDCARD_HEADS:
                    hint = "Each wildcard is chosen on its own, so write it where it is used."
                    raise TextError(tree.first_token(node), NO_WILDCARD_IN_LET, hint)
                used = None if is_name and word in own else abbreviations.get(word)
                if used is not None and is_name == (used.params is None):
                    uses[name].append(word)
        try:
            graphlib.TopologicalSorter(uses).prepare()
        except graphlib.CycleError as error:
            cycle = error.args[1][::-1]
            shown = " -> ".join(cycle if len(cycle) < 10 else [*cycle[:8], "...", cycle[0]])
            message = f"the abbreviation {quoted(cycle[0])} is defined in a cycle: {shown}"
            hint = "An abbreviation is written out in full, so it cannot use itself."
            raise TextError(abbreviations[cycle[0]].token, message, hint) from None

    def _spend(self, limit: Part) -> None:
        self.allowance.spend(self._measure(limit, 0).symbols, limit.token)

    def _messages(self, messages: list[Message]) -> int:
        for message in messages:
            check_constructors(message, self._arities)
            for node in tree.nodes(message):
                if isinstance(node, tree.Applied) and (feature := self._feature_of(node)):
                    self._features.setdefault(feature, node.token)
        return sum(map(tree.symbols, messages))

    def _feature_of(self, node: tree.Applied) -> str | None:
        if node.head == XOR:
            return "xor" if node.parts else "zero"
        if node.head == DH_WORD and DH_WORD not in self._arities:
            return "dh"
        if node.head in WILDCARD_HEADS:
            return "wildcard"
        return "number" if node.head == NEXT else None

    def _check_features(self) -> None:
        """What is built in has a meaning only beside the intruder for which it was defined."""
        document, used = self._document, self._features
        own = "Declare a constructor of your own, with the equations that it needs."
        equation = "`#equation`" if document.equations else None
        for feature, what, other, hint in (
            ("xor", "`xor`", "numbers" if document.has_numbers else None, own),
            ("xor", "`xor`", equation, own),
            ("zero", "the unit of `xor`", not document.has_numbers and equation, _ADD_NUMBERS),
            ("dh", "the built-in `dh`", equation, own),
            ("wildcard", "a wildcard", equation, "Let a process receive the message."),
            ("phase", "`phase`", "`#later`" if document.later else None, _LEAK_IN_PHASE),
        ):
            if feature in used and other:
                raise TextError(used[feature], f"a model with {other} cannot use {what}", hint)

    def _measure(self, part: Part, level: int) -> Extent:
        _check_levels(part.token, level)
        if isinstance(part, tree.Output):
            return Extent(1 + self._messages([part.message]))
        if isinstance(part, tree.Use) and not self._document.is_named_limit(part):
            self._calls.append(part)
            return Extent(1 + self._messages(part.args or []))
        symbols, levels, blocks = self._inside(part, level + 1)
        _check_levels(part.token, level + 1 + levels)
        if blocks > MAX_BLOCK_NESTING:
            message = f"blocks are nested too deeply: the limit is {MAX_BLOCK_NESTING} levels"
            raise TextError(part.token, message, "Each `^w` inside another counts as a level.")
        return Extent(min(1 + symbols, MAX_EXPANSION + 1), 1 + levels, blocks)

    def _inside(self, part: Part, level: int) -> Extent:
        if isinstance(part, tree.Use):
            return self._named(part.token, level)
        if isinstance(part, tree.Parallel):
            return _side_by_side([self._measure(each, level) for each in part.parts])
        if isinstance(part, tree.Restriction):
            body = self._measure(part.body, level)
            return body._replace(symbols=body.symbols + len(part.names))
        if isinstance(part, tree.Power):
            body = self._measure(part.body, level)
            if part.copies is None:
                return body._replace(blocks=body.blocks + 1)
            return body._replace(symbols=body.symbols * part.copies)
        if isinstance(part, tree.Abbreviated):
            body = self._measure(part.body, level)
            return body._replace(symbols=body.symbols + self._messages([part.binding.body]))
        if isinstance(part, tree.Waiting):
            return self._waiting(part, level)
        message = "a union can only be the file's limit, or a whole `#invariant`"
        raise TextError(part.token, message, "Move `\\/` to the outside, as in `L1 \\/ L2`.")

    def _waiting(self, waiting: tree.Waiting, level: int) -> Extent:
        if not self._in_definition:
            hint = "A process is defined with `:=`, as in `A := in(x : x).(...);`. Then call `A`."
            raise TextError(waiting.token, "an action can only stand in a definition", hint)
        heads = [Extent(1 + self._head(action)) for action in waiting.actions]
        thens = [self._measure(action.then, level) for action in waiting.actions if action.then]
        return _side_by_side(heads + thens)

    def _named(self, use: Token, level: int) -> Extent:
        name = use.value
        if name in self._open:
            path = list(self._open)
            cycle = " -> ".join([*path[path.index(name) :], name])
            message = f"the named limit {quoted(name)} is defined in a cycle: {cycle}"
            raise TextError(use, message, "Use `^w` for repetition, or a process for recursion.")
        if name not in self._extents:
            self._open[name] = None
            self._extents[name] = self._measure(self._document.named_limits[name][1], level)
            del self._open[name]
        return self._extents[name]

    def _check_call_arities(self) -> None:
        processes = self._document.processes
        known: dict[str, tuple[int, str]] = {}
        if SECRET not in processes and any(call.token.value == SECRET for call in self._calls):
            known[SECRET] = known[LEAK] = (1, "in the built-in `Secret[x] := in(x).(Leak[x])`")
        uses = [(process.token, len(process.params)) for process in processes.values()]
        calls = sorted(self._calls, key=lambda call: call.token.start_pos)
        uses += [(call.token, len(call.args or ())) for call in calls]
        for name, given in uses:
            if name.value not in known:
                how = "in its definition" if name.value in processes else "where it is first used,"
                known[name.value] = (given, f"{how} on line {name.line}")
            arity, where = known[name.value]
            if given != arity:
                message = f"{quoted(name)} takes {counted(arity, 'argument')}, not {given}"
                raise TextError(name, message, f"It has {arity} {where}.")


def _side_by_side(extents: list[Extent]) -> Extent:
    symbols, levels, blocks = zip(Extent(0), *extents, strict=True)
    return Extent(sum(symbols), max(levels), max(blocks))


def _check_levels(token: Token, levels: int) -> None:
    if levels > MAX_TEXT_NESTING:
        message = f"this limit is nested too deeply: the limit is {MAX_TEXT_NESTING:,} levels"
        hint = "Each `new`, `let`, action, `^`, group of `||` and named limit is a level."
        raise TextError(token, message, hint)
