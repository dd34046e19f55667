"""Terms, patterns and tests as instructions.

Each method goes on from the graph's `here`, and adds the points at which its term has failed to
`failed`. If no run gets through, `here` is None afterwards, and the value means nothing.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any

from smtverify.calculus.source import Position
from smtverify.notations.proverif.lowering.graph import (
    Assign,
    Fresh,
    Graph,
    Note,
    Point,
    Record,
    Test,
    ways_between,
)
from smtverify.notations.proverif.lowering.guards import Compared, Guard
from smtverify.notations.proverif.lowering.inspection import equated, parts_of
from smtverify.notations.proverif.lowering.markers import Markers
from smtverify.notations.proverif.lowering.operators import constraint, rule_instance, takes_failure
from smtverify.notations.proverif.lowering.values import FAILURE, Built, Pair, Value, counted
from smtverify.notations.proverif.lowering.vocabulary import Invented, Vocabulary
from smtverify.notations.proverif.reading import tree

Exits = list[Point]
Scope = tuple[str | int, Value, "Scope"] | None  # what `new n[x = M]` can name, innermost first


class Evaluator:
    def __init__(self, vocabulary: Vocabulary, markers: Markers) -> None:
        self.vocabulary = vocabulary
        self.values = vocabulary.values
        self.markers = markers
        self.graph = Graph(self.values)
        self.scope: Scope = None
        self.known: set[str] = set()  # variables whose values the intruder has
        # One table does for all: a body is done with before its macro is called again.
        self._bound: dict[tree.Variable, Value] = {}
        self._numbers: set[Value] = {self.values.nought, FAILURE}
        self._effects: dict[int, bool] = {}
        self._is_in_suchthat = False

    def evaluate(self, term: tree.Body, failed: Exits) -> Value:
        if self.graph.here is None:
            return FAILURE
        scope = self.scope
        value = self._value(term, failed)
        self.scope = scope
        return value

    def _value(self, term: Any, failed: Exits) -> Value:
        words = self.vocabulary
        match term:
            case tree.Use(of=tree.Variable() as variable):
                return self._required(self._bound[variable], failed, term.at)
            case tree.Apply(function=function) if function.rules:
                return self._of_type(self._destructed(term, failed), function.type, term.at)
            case tree.Apply(function=function, arguments=arguments):
                return words.applied(function, self.evaluate_all(arguments, failed))
            case tree.Tuple(items=items, types=types):
                return words.tuple_of(self.evaluate_all(items, failed), types)
            case tree.Shift(term=inner, by=count) if count >= 0:
                return words.plus(self.evaluate(inner, failed), count, term.at)
            case tree.Shift(term=inner, by=count):
                less = self.values.variable("n")
                pair = self.evaluate(inner, failed), words.plus(less, -count, term.at)
                return self.matched((less,), [pair], failed, term.at)(less)
            case tree.Operation():
                return self._operation(term, failed)
            case tree.Choice(left=left):  # no query about such a process is answered
                return self.evaluate(left, failed)
            case tree.LetfunCall(letfun=letfun, arguments=arguments):
                given = {
                    param: self.caught(each) if param.may_fail else self.evaluate(each, failed)
                    for param, each in zip(letfun.parameters, arguments, strict=True)
                }
                self.bind(given)
                return self.evaluate(letfun.body, failed)
            case tree.New() | tree.If() | tree.Let() | tree.Get() | tree.Insert() | tree.Emit():
                ends: list[tuple[Point, Value]] = []
                self.step(term, lambda body: self._end(ends, self.evaluate(body, failed)), failed)
                return self._joined(ends)
        return self._required(words.message(term, _no_variable), failed, term.at)

    def evaluate_all(
        self, terms: Sequence[tree.Term], failed: Exits, lenient: Sequence[bool] = ()
    ) -> list[Value]:
        """The events and inserts of each happen even if an earlier one has failed.

        Where `lenient` says so, a term that fails has the value `fail`.
        """
        lenient = lenient or [False] * len(terms)
        last = max([at for at, term in enumerate(terms) if self._has_effects(term)], default=0)
        found = [
            self.caught(term) if at < last or lenient[at] else self.evaluate(term, failed)
            for at, term in enumerate(terms)
        ]
        for at in range(last):
            if not lenient[at]:
                found[at] = self._required(found[at], failed, terms[at].at)
        return found

    def caught(self, term: tree.Term) -> Value:
        """The term's value, or else `fail`."""
        failed: Exits = []
        ends: list[tuple[Point, Value]] = []
        self._end(ends, self.evaluate(term, failed))
        return self._joined(ends + [(point, FAILURE) for point in failed])

    def _required(self, value: Value, failed: Exits, at: Position) -> Value:
        """The value, under a spelling that is known not to be `fail`."""
        if value not in self.values.doubtful:
            return value
        others: Exits = []
        self._split(Guard(equal=((value, FAILURE),)), failed, others, at)
        self.graph.enter(others)
        sure = self.values.variable(self.values.word(value))
        self.graph.emit(Assign({sure: value}), None)
        return sure

    def _end(self, ends: list[tuple[Point, Value]], value: Value) -> None:
        if self.graph.here:
            ends.append((self.graph.here, value))

    def _joined(self, ends: Sequence[tuple[Point, Value]]) -> Value:
        """One value for all the ends. It has a variable wherever theirs differ."""
        differing: dict[tuple[Value, ...], str] = {}

        def common(options: tuple[Value, ...]) -> Value:
            first = options[0]
            if len(set(options)) == 1:
                return first
            alike = [each for each in options if isinstance(each, Built)]
            heads = {each.head for each in alike}
            if len(alike) == len(options) and len(heads) == 1 and heads <= self.vocabulary.data:
                columns = zip(*[each.parts for each in alike], strict=True)
                return self.values.build(heads.pop(), [common(column) for column in columns])
            variable = differing.setdefault(options, self.values.variable("v"))
            if not self.values.doubtful.isdisjoint(options):
                self.values.doubtful.add(variable)
            return variable

        value = common(tuple([end[1] for end in ends])) if ends else FAILURE
        assigned = [{v: options[at] for options, v in differing.items()} for at in range(len(ends))]
        self.graph.enter([end[0] for end in ends], assigned)
        return value

    def matched(
        self, variables: Sequence[str], pairs: Sequence[Pair], failed: Exits, at: Position
    ) -> Callable[[Value], Value]:
        """Go on where each value matches its pattern. Gives what a term then comes to."""
        bindings = self.graph.test(Guard(tuple(variables), equal=tuple(pairs)), failed, at)
        for value, pattern in pairs:
            if value in self.known:
                self.known.update(set(variables).intersection(self.vocabulary.laid_open(pattern)))
        return self.values.substitution(bindings)

    def _destructed(self, term: tree.Apply, failed: Exits) -> Value:
        """The first rule that fits gives the value. Rules with no order agree where they meet."""
        rules = term.function.rules
        places = zip(*[rule.arguments for rule in rules], strict=True)
        lenient = [any(map(takes_failure, place)) for place in places]
        given = self.evaluate_all(term.arguments, failed, lenient)
        ends: list[tuple[Point, Value]] = []
        for rule in rules:
            missed = failed if rule is rules[-1] else []
            arguments = [
                value if takes_failure(written) else self._required(value, missed, term.at)
                for value, written in zip(given, rule.arguments, strict=True)
            ]
            instance = rule_instance(rule, self.vocabulary)
            guard = instance.fitting(arguments)
            result = self.matched(guard.variables, guard.equal, missed, term.at)(instance.result)
            self._end(ends, self._required(result, failed, term.at))
            self.graph.enter([] if missed is failed else missed)
        return self._joined(ends)

    def _operation(self, term: tree.Operation, failed: Exits) -> Value:
        yes: Exits = []
        no: Exits = []
        ends: list[tuple[Point, Value]] = []
        if term.operator in ("&&", "||"):  # the second operand is the value, even if no boolean
            second = self._undecided(term, yes, no, failed)
            self._end(ends, second or self.evaluate(term.operands[1], failed))
        else:
            self.decide(term, yes, no, failed)
        for exits, value in ((yes, self.vocabulary.true), (no, self.vocabulary.false)):
            self.graph.enter(exits)
            self._end(ends, value)
        return self._joined(ends)

    def _undecided(
        self, term: tree.Operation, yes: Exits, no: Exits, failed: Exits
    ) -> Value | None:
        """Go on where the first operand of `&&` or `||` does not decide.

        A second one with effects is evaluated anyway, and then this gives its value.
        """
        first, second = term.operands
        undecided: Exits = []
        yes, no = (undecided, no) if term.operator == "&&" else (yes, undecided)
        other = None
        if self._has_effects(second):
            one, other = self.evaluate_all(term.operands, failed, (False, True))
            self._split(self._is_true(one), yes, no, first.at)
        else:
            self.decide(first, yes, no, failed)
        self.graph.enter(undecided)
        return other and self._required(other, failed, second.at)

    def decide(self, term: tree.Term, yes: Exits, no: Exits, failed: Exits) -> None:
        """Leave by `yes` where the term is true, and by `no` where it has any other value."""
        at = term.at
        if not isinstance(term, tree.Operation):
            self._split(self._is_true(self.evaluate(term, failed)), yes, no, at)
        elif term.operator == "not":
            self.decide(term.operands[0], no, yes, failed)
        elif term.operator in ("&&", "||"):
            if second := self._undecided(term, yes, no, failed):
                self._split(self._is_true(second), yes, no, at)
            else:
                self.decide(term.operands[1], yes, no, failed)
        else:
            operands = self.evaluate_all(term.operands, failed)
            guard = constraint(term.operator, operands, self.vocabulary)
            if guard.unless:
                self._split(guard.unless[0], no, yes, at)
            elif term.operator in ("=", "is_nat"):
                self._split(guard, yes, no, at)
            else:  # only numbers can be compared
                others: Exits = []
                self._split(guard, yes, others, at)
                self.graph.enter(others)
                self._split(Guard(compared=(guard.compared[0].opposite(),)), no, failed, at)

    def _is_true(self, value: Value) -> Guard:
        return Guard(equal=((value, self.vocabulary.true),))

    def _split(self, guard: Guard, yes: Exits, no: Exits, at: Position) -> None:
        self.graph.test(guard, no, at)
        self.graph.leave(yes)

    def match(
        self,
        patterns: Sequence[tree.Pattern],
        given: Sequence[Value],
        wanted: Sequence[Value],
        failed: Exits,
    ) -> dict[tree.Variable, Value]:
        """The values of the patterns' variables. `wanted` has those of their `equated` terms."""
        fresh: dict[tree.Variable, str] = {}
        equal, words = iter(wanted), self.vocabulary

        def shape(pattern: tree.Pattern) -> Value:
            match pattern:
                case tree.Bind(variable=variable):
                    return fresh.setdefault(variable, self.values.variable(variable.name))
                case tree.TuplePattern(items=items, types=types):
                    return words.tuple_of(list(map(shape, items)), types)
                case tree.DataPattern(function=function, items=items):
                    return words.applied(function, list(map(shape, items)))
                case tree.ShiftPattern(pattern=inner, by=count):
                    return words.plus(shape(inner), count, pattern.at)
            return next(equal)

        pairs = list(zip(given, map(shape, patterns), strict=True))
        if not pairs:
            return {}
        value = self.matched(list(fresh.values()), pairs, failed, patterns[0].at)
        return {v: self._of_type(value(own), v.type, v.at) for v, own in fresh.items()}

    def _of_type(self, value: Value, kind: tree.Type, at: Position) -> Value:
        """Where types count, a `nat` is a number: a run that was sent anything else ends here."""
        base = counted(value)[0]
        is_open = kind == tree.NAT and base not in self._numbers
        if is_open and not self.vocabulary.file.ignores_types:
            self._numbers.add(base)
            guard = Guard(compared=(Compared(self.values.nought, base, False),))
            self.graph.emit(Test(guard, (guard,)), at)
        return value

    def bind(self, given: dict[tree.Variable, Value]) -> None:
        for variable, value in given.items():
            self._bound[variable] = value
            self.scope = variable.name, value, self.scope
            self.values.call(value, variable.name)
            if variable in self.markers.secrets and not self._is_in_suchthat:
                others: Exits = []
                sure = self._required(value, others, variable.at)
                self.record(self.values.build(self.markers.secrets[variable], (sure,)), variable.at)
                self.graph.leave(others)
                self.graph.enter(others)

    def record(self, fact: Built, at: Position, note: Note | None = None) -> None:
        self.graph.emit(Record(fact), at, note)

    def note(self, kind: Any, at: Position, *values: Value) -> Note | None:
        here = self.graph.here
        return Note(kind, values, at, here.context.macro) if here else None

    def step(self, step: tree.Step, go_on: Callable[[tree.Body], None], failed: Exits) -> None:
        """What terms and processes share. `go_on` is called in each branch."""
        scope = self.scope
        missed: Exits = []
        match step:
            case tree.New(variable=variable):
                self._new(variable, step.at)
            case tree.Insert(declared, arguments) | tree.Emit(declared, arguments):
                word = self.vocabulary.event(declared, declared.name)
                fact = self.values.build(word, self.evaluate_all(arguments, failed))
                kind = "event" if isinstance(step, tree.Emit) else "insert"
                self.record(fact, step.at, self.note(kind, step.at, fact))
            case tree.If(condition=condition):
                met: Exits = []
                self.decide(condition, met, missed, failed)
                self.graph.enter(met)
            case tree.Let(pattern=pattern, term=term):
                value, *wanted = self.evaluate_all([term, *equated([pattern])], missed)
                self.bind(self.match([pattern], [value], wanted, missed))
            case tree.Get():
                self._get(step, missed)
        go_on(step.then)
        if isinstance(step, tree.If | tree.Let | tree.Get):
            self.scope = scope
            self.graph.enter(missed)
            go_on(step.otherwise)

    def _new(self, variable: tree.Variable, at: Position) -> None:
        if self.graph.here is None:
            return
        if self.graph.here.context.is_once:
            key = Invented("name", variable.name, self.values.tick())
            name = self.vocabulary.declare(key, variable.name, 0, private=True)
        else:
            name = self.values.name(variable.name)
        markers = [
            self.values.build(word, [name, *[self._in_scope(key, at) for key in keys]])
            for word, keys in self.markers.names.get(variable, ())
        ]
        if "#" in name or markers:
            self.graph.emit(Fresh(name if "#" in name else None, tuple(markers)), at)
        self.bind({variable: name})

    def _in_scope(self, key: str | int, at: Position) -> Value:
        scope = self.scope
        while scope and scope[0] != key:
            scope = scope[2]
        if scope is None:
            raise at.error(f"a query speaks of `{key}` at this `new`, where there is none")
        return scope[1]

    def _get(self, get: tree.Get, missed: Exits) -> None:
        """Take any row and test it. The `else` is open to a run if no row would get through."""
        if self._is_in_suchthat:
            hint = "Read the other table first, in a `get` of its own."
            raise get.at.error("a `get` within `suchthat` is not supported", hint)
        wanted = self.evaluate_all(equated(get.patterns), missed)
        point = self.graph.here
        if point is None:
            return
        cells = tuple([self.values.variable("v") for _ in get.patterns])
        row = self.values.build(self.vocabulary.event(get.table, get.table.name), cells)
        any_row = Guard(cells, (row,))
        self.graph.emit(Test(any_row, ()), get.at, self.note("get", get.at, row))
        point.then.context = point.context._replace(is_once=False)
        found = self.match(get.patterns, cells, wanted, [])
        if get.condition:
            met: Exits = []
            self._is_in_suchthat = True
            self.bind(found)
            self.decide(get.condition, met, [], [])
            self._is_in_suchthat = False
            self.graph.enter(met)
        if not isinstance(get.otherwise, tree.Nil):
            ways = ways_between(point.then, self.graph.here, any_row, get.at)
            point.instruction = Test(any_row, tuple(ways))
            point.otherwise = self.graph.point(point.then.context)
            missed.append(point.otherwise)
        self.bind(found)

    def _has_effects(self, node: object) -> bool:
        """Can it make an event or insert a row?"""
        if isinstance(node, tree.Variable):
            return node in self.markers.secrets
        if id(node) not in self._effects:
            is_effect = isinstance(node, tree.Emit | tree.Insert)
            self._effects[id(node)] = is_effect or any(map(self._has_effects, parts_of(node)))
        return self._effects[id(node)]


def _no_variable(term: tree.Term) -> Value:
    raise term.at.error("this term cannot stand in a process")
