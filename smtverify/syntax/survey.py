"""The checks that need no expansion, and what the expansion must know of the whole model."""

from __future__ import annotations

from collections.abc import Mapping

from smtverify.calculus.model import LEAK, SECRET
from smtverify.calculus.terms import NEXT, NOUGHT, WILDCARD_HEADS, XOR
from smtverify.intruder.primitives import ARITIES
from smtverify.syntax import hints, tree
from smtverify.syntax.faults import TextError, quoted
from smtverify.syntax.lalr import Token
from smtverify.syntax.message_builder import BUILT_IN_WORDS, DH_WORD, check_arity
from smtverify.syntax.tree import Document, Message, Part

_FIXED_HEADS = frozenset({*ARITIES, *WILDCARD_HEADS, NEXT, NOUGHT[0]})  # the builder checks these
_ADD_NUMBERS = "If `0` is meant as a number, add `#numbers;`."
_DEFINE = "A process is defined with `:=`, as in `A := in(x : x).(...);`. Then call `A`."
_LEAK_IN_PHASE = "Give the messages away in a last phase, as in `Reveal := phase 2 in().<k>;`."


def check_constructor(node: tree.Applied, functions: Mapping[str, int]) -> None:
    if node.head in _FIXED_HEADS:
        return
    if node.head not in functions and node.head != DH_WORD:
        raise hints.unknown_constructor(node, [*BUILT_IN_WORDS, *functions])
    check_arity(node.token, len(node.parts), functions.get(node.head, 2))  # the built-in `dh`


def named_process(never: tree.Never, document: Document) -> Token | None:
    """The `Q` of `#never Q;`, unless it is a named limit."""
    use = never.limit
    is_process = isinstance(use, tree.Use) and use.args is None
    return use.token if is_process and use.token.value not in document.named_limits else None


class Survey:
    """Visits each piece of text once, whether it is used or not."""

    def __init__(self, document: Document) -> None:
        self._document = document
        self._calls: list[tree.Use] = []
        self._arities = document.arities()
        self._features: dict[str, Token] = {}  # where each that excludes another is first used
        self.limits: list[Part] = []  # all that are written out, as often as they are
        self.process_names = {*document.processes, *document.named_limits}  # all that it mentions
        # Being there can save a property, stop a step or rule a trace out: these events, and
        # perhaps what the intruder knows. Of all else, more only brings more attacks.
        self.protective_events: set[str] = set()
        self.is_knowledge_protective = False

    def check(self, picked: Part | None) -> None:
        document = self._document
        self._abbreviations()
        for _, limit in document.named_limits.values():
            self._parts(limit)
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
            self._limit(limit)
        for union in (document.limit, picked, *[limit for limit, _ in document.invariants]):
            for member in tree.members(union) if union else ():
                self._limit(member)
        self._check_call_arities()
        document.has_numbers |= "number" in self._features
        self._check_features()
        self.process_names.update(call.token.value for call in self._calls)

    def _property(self, written: tree.Property) -> None:
        document = self._document
        if isinstance(written, tree.Never) and (process := named_process(written, document)):
            self.process_names.add(process.value)
        elif isinstance(written, tree.Never | tree.NeverAny):
            self._limit(written.limit)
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
                    self._limit(fact)

    def _protects(self, sides: list[tree.Situation]) -> None:
        for fact, *_ in (each for side in sides for each in side.occurrences):
            if isinstance(fact, tree.Use):
                self.protective_events.add(fact.token.value)
            else:
                self.is_knowledge_protective = True

    def _clause(self, clause: tree.Clause, without_rows: str | None = None) -> None:
        """`without_rows` says what it belongs to, if that cannot read a table."""
        for test in clause.tests:
            if isinstance(test, tree.Negation):
                self._clause(test.clause, without_rows)
            elif isinstance(test, tree.Relation):
                self._messages([test.left, test.right])
                if test.operator in ("<", "<="):
                    self._features.setdefault("number", test.token)
            elif without_rows:
                hint = "Only an action can. In a query, put the event before the `where`."
                raise TextError(test.token, f"the `where` of {without_rows} reads no table", hint)
            else:
                self._event(test)
                self.protective_events.add(test.token.value)  # under `not`, or for an `else`

    def _phase(self, phase: tree.Phase | None) -> None:
        if phase is not None:
            self._features.setdefault("phase", phase.token)

    def _head(self, action: tree.Prefixed) -> None:
        self._phase(action.phase)
        self._messages(action.messages())
        self._clause(action.clause)

    def _event(self, event: tree.Use) -> None:
        name = event.token
        hint = "An event is a call with no definition. Make one beside it, and name that here."
        if self._document.is_named_limit(event):
            raise TextError(name, f"{quoted(name)} is a named limit, not an event", hint)
        if name.value == SECRET or name.value in self._document.processes:
            raise TextError(name, f"{quoted(name)} has a definition, so it is not an event", hint)
        self._limit(event)

    def _process(self, process: tree.Process) -> None:
        if not process.params and process.token.value in self._document.named_limits:
            message = f"{quoted(process.token)} is defined twice: as a process and as a named limit"
            raise TextError(process.token, message, "Rename one.")
        self._messages([binding.body for binding in process.bindings])
        for action in process.actions:
            self._head(action)
            if action.then:
                self._limit(action.then, in_definition=True)

    def _abbreviations(self) -> None:
        for name, (token, params, body) in self._document.abbreviations.items():
            if params is not None and name in self._document.functions:
                message = f"{quoted(name)} is both a constructor and an abbreviation"
                raise TextError(token, message, "Keep either the `#fun` or the `#let`.")
            self._messages([body])

    def _limit(self, limit: Part, in_definition: bool = False) -> None:
        self.limits.append(limit)
        self._parts(limit, in_definition)

    def _parts(self, limit: Part, in_definition: bool = False) -> None:
        pending = [limit]
        while pending:
            part = pending.pop()
            if isinstance(part, tree.Output):
                self._messages([part.message])
            elif isinstance(part, tree.Use) and not self._document.is_named_limit(part):
                self._calls.append(part)
                self._messages(part.args or [])
            elif isinstance(part, tree.Abbreviated):
                self._messages([part.binding.body])
            elif isinstance(part, tree.Waiting):
                if not in_definition:
                    raise TextError(part.token, "an action can only stand in a definition", _DEFINE)
                for action in part.actions:
                    self._head(action)
            elif isinstance(part, tree.Union):
                message = "a union can only be the file's limit, or a whole `#invariant`"
                raise TextError(
                    part.token, message, "Move `\\/` to the outside, as in `L1 \\/ L2`."
                )
            pending += tree.inside(part)[::-1]

    def _messages(self, messages: list[Message]) -> None:
        for node in tree.compounds(messages):
            check_constructor(node, self._arities)
            if feature := self._feature_of(node):
                self._features.setdefault(feature, node.token)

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

    def _check_call_arities(self) -> None:
        processes = self._document.processes
        known: dict[str, tuple[int, Token | None]] = {}
        if SECRET not in processes and any(call.token.value == SECRET for call in self._calls):
            known[SECRET] = known[LEAK] = (1, None)
        uses = [(process.token, len(process.params)) for process in processes.values()]
        calls = sorted(self._calls, key=lambda call: call.token.start_pos)
        uses += [(call.token, len(call.args or ())) for call in calls]
        for name, given in uses:
            arity, first = known.setdefault(name.value, (given, name))
            if given != arity:
                raise hints.wrong_call(name, given, arity, first, name.value in processes)
