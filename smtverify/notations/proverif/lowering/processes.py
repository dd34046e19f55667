"""The main process as a graph, with each call of a macro written out.

A channel that the intruder is sure to have needs no name: it can take every message from there,
and pass it on. A passive intruder cannot pass anything on, so then a message on `c` travels on
`wire(c)`, which it cannot build. What it overhears waits there for one receiver.
"""

from __future__ import annotations

from smtverify.calculus.source import Position
from smtverify.notations.proverif.lowering.graph import (
    Fork,
    Fresh,
    Note,
    Point,
    Receive,
    Repeat,
    Send,
    Test,
    Wait,
)
from smtverify.notations.proverif.lowering.guards import Guard
from smtverify.notations.proverif.lowering.inspection import equated, type_of
from smtverify.notations.proverif.lowering.markers import Markers
from smtverify.notations.proverif.lowering.terms import Evaluator, Exits
from smtverify.notations.proverif.lowering.values import Value
from smtverify.notations.proverif.lowering.vocabulary import Invented, Vocabulary
from smtverify.notations.proverif.reading import tree
from smtverify.support.tuples import NamedTuple


class Site(NamedTuple):
    """A part of the process, where one call of its macro has it."""

    process: tree.Body
    macro: str
    point: Point | None  # None if it is plain from the text that no run gets here
    before: int | None  # the index of the site that leads here
    born: int  # the ranks of its own instructions lie between this and the next site's


class Compiler(Evaluator):
    def __init__(self, vocabulary: Vocabulary, markers: Markers) -> None:
        super().__init__(vocabulary, markers)
        self.sites: list[Site] = []
        self._is_passive = vocabulary.file.passive
        self._depth = 0  # of `!`

    def compile(self) -> None:
        self._process(self.vocabulary.file.process, self.graph.start.context.macro, None)
        self.graph.finish()

    def _process(self, process: tree.Body, macro: str, before: int | None) -> None:
        if isinstance(process, tree.Nil):
            return
        graph, scope, site = self.graph, self.scope, len(self.sites)
        self.sites.append(Site(process, macro, graph.here, before, self.values.tick()))
        match process:
            case tree.Parallel(parts=parts):
                for part, graph.here in zip(parts, self._fork(len(parts), process.at), strict=True):
                    self._process(part, macro, site)
            case tree.Replicate(body=body):
                self._repeat(process.at)
                self._process(body, macro, site)
                self._depth -= 1
            case tree.Phase(number=number, then=then):
                graph.emit(Wait(), process.at)
                self._change(phase=number)
                self._process(then, macro, site)
            case tree.MacroCall(macro=called, arguments=arguments):
                lenient = [each.may_fail for each in called.parameters]
                given = self.evaluate_all(arguments, [], lenient)
                self.bind(dict(zip(called.parameters, given, strict=True)))
                self._change(macro=called.name)
                self._process(called.body, called.name, site)
            case tree.Input(then=then):
                self._input(process)
                self._process(then, macro, site)
            case tree.Output(then=then):
                self._output(process)
                self._process(then, macro, site)
            case tree.New() | tree.If() | tree.Let() | tree.Get() | tree.Insert() | tree.Emit():
                self.step(process, lambda body: self._process(body, macro, site), [])
        self.scope = scope

    def _change(self, **fields: object) -> None:
        if here := self.graph.here:
            here.context = here.context._replace(**fields)  # type: ignore[arg-type]

    def _fork(self, count: int, at: Position, is_written: bool = True) -> list[Point | None]:
        here = self.graph.here
        if here is None:
            return [None] * count
        branches = [self.graph.point(here.context) for _ in range(count)]
        self.graph.emit(Fork(tuple(branches), is_written), at)
        return [*branches]

    def _repeat(self, at: Position) -> None:
        self.graph.emit(Repeat(), at)
        self._change(is_once=False)
        self._depth += 1
        if self.markers.counts_sessions:
            session = self.values.name("session")
            self.graph.emit(Fresh(session, ()), at)
            self.scope = self._depth, session, self.scope

    def _is_open(self, channel: Value) -> bool:
        return self.vocabulary.is_public(channel, self.known)

    def _wire(self, channel: Value) -> Value:
        if not self._is_passive:
            return channel
        return self.values.build(
            self.vocabulary.declare(Invented("wire"), "wire", 1, True), (channel,)
        )

    def _input(self, step: tree.Input) -> None:
        channel = self.evaluate(step.channel, [])
        received = self.values.variable("m")
        message: Value = received
        note = self.note("in", step.at, channel, received)
        if self._is_open(channel):
            self.known.add(received)
        if self._is_open(channel) and not self._is_passive:
            self.graph.emit(Receive(None, received), step.at, note)
        else:
            self.graph.emit(Receive(self._wire(channel), received), step.at, note)
            self._mark(channel, received, step.at)
        self._change(is_once=False)
        wanted = self.evaluate_all(equated([step.pattern]), [])
        if self._is_passive or not self._is_open(channel):
            inner = self.values.variable("m")
            pair = received, self.vocabulary.typed(inner, type_of(step.pattern))
            message = self.matched((inner,), [pair], [], step.pattern.at)(inner)
        self.bind(self.match([step.pattern], [message], wanted, []))

    def _output(self, step: tree.Output) -> None:
        graph, at = self.graph, step.at
        channel, message = self.evaluate_all((step.channel, step.message), [])
        note = self.note("out", at, channel, message)
        typed = self.vocabulary.typed(message, type_of(step.message))
        point = graph.here
        if not self._is_passive:
            send = Send(None, message) if self._is_open(channel) else Send(channel, typed)
            graph.emit(send, at, note)
        elif self._is_open(channel):
            self._overhear(channel, message, typed, at, note)
        elif point:  # either a receiver takes it, or the intruder shows that it has the channel
            graph.emit(Test(Guard(), ()), at)
            graph.emit(Send(self._wire(channel), typed), at, note)
            sent: Exits = []
            graph.leave(sent)
            graph.here = point.otherwise = graph.point(point.context)
            shown = self.values.variable("c")
            graph.emit(Receive(None, shown), at)
            self.matched((), [(shown, channel)], [], at)
            self._overhear(channel, message, typed, at, note)
            graph.leave(sent)
            graph.enter(sent)

    def _overhear(
        self, channel: Value, message: Value, typed: Value, at: Position, note: Note | None
    ) -> None:
        self.graph.emit(Send(None, message), at, note)
        self._mark(channel, typed, at)
        own, self.graph.here = self._fork(2, at, is_written=False)
        self.graph.emit(Send(self._wire(channel), typed), at)
        self.graph.here = own

    def _mark(self, channel: Value, message: Value, at: Position) -> None:
        here = self.graph.here
        if here and (word := self.markers.messages.get(here.context.phase)):
            self.record(self.values.build(word, (channel, message)), at)
