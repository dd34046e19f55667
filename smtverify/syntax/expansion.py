"""From the tree to limits in standard form and definitions, with names resolved.

An action inside a continuation becomes a definition of its own, and a call to it. The arguments
are the names and variables that it uses, so it behaves as the process that a user would write.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable

from smtverify.calculus.limits import STOP, Call, Limit, Sent, endless_calls, replicate
from smtverify.calculus.model import SECRET, Action, Definition, Variable
from smtverify.calculus.source import InnerPosition, Position, Source
from smtverify.calculus.terms import Term, substitute
from smtverify.syntax import tree
from smtverify.syntax.extents import Allowance
from smtverify.syntax.faults import TextError, quoted
from smtverify.syntax.lalr import Token
from smtverify.syntax.naming import Namer
from smtverify.syntax.resolution import CONTINUATION, Resolver
from smtverify.syntax.scope import free_in_action
from smtverify.syntax.survey import Survey
from smtverify.syntax.tree import Document, Part


class _Block:
    """A limit being collected. Parts go straight into it, so nothing is copied level by level."""

    def __init__(self) -> None:
        self.names: dict[str, Position] = {}
        self.messages: list[Sent] = []
        self.calls: list[Call] = []
        self.blocks: list[Limit] = []


class Expander(Resolver):
    """Expands the parts of one surveyed document, with tags that are unique across them all."""

    def __init__(
        self, document: Document, source: Source, survey: Survey, allowance: Allowance
    ) -> None:
        super().__init__(document, source, allowance)
        self._allowance = allowance
        self._survey = survey
        self._params: dict[str, int] = {}
        self._phase = 0  # of the action whose continuation is being read
        self._uses: list[int] = []  # the offsets of the named limits being written out
        self._inner: dict[tuple[int, ...], Definition] = {}  # of this process, by offsets
        self._numbers: Counter[str] = Counter()

    def limits(self, union: Part, declaring: bool = False) -> tuple[Limit, ...]:
        """With `declaring`, free names become global; without, they must be global already."""
        self.begin((), None, declaring)
        return tuple([self._limit(member, None) for member in tree.members(union)])

    def plain_limit(self, part: Part, directive: str, variables: Iterable[Token] = ()) -> Limit:
        """A limit with no block and no wildcard, which may use these variables."""
        self.begin(variables, f"`{directive}`")
        return self._limit(part, None)

    def definitions(self, process: tree.Process) -> list[Definition]:
        """The process, and one more for each place inside it that waits."""
        name = process.token.value
        self.begin(process.params, CONTINUATION)
        self._params = {f"?{param.value}": at for at, param in enumerate(process.params)}
        self._inner = {}
        for binding in process.bindings:
            self.abbreviate(binding)
        actions = tuple([self._action(action, name) for action in process.actions])
        own = Definition(name, tuple(self._params), actions, self.at(process.token, name))
        return [own, *self._inner.values()]

    def _waiting(self, waiting: tree.Waiting, within: str) -> Call:
        """Copies under `^N` differ only in the tags of their names, so they share a definition."""
        at = InnerPosition(*self.at(waiting.actions[0].token, within))
        place = (*self._uses, waiting.token.start_pos)
        if place not in self._inner:
            self._inner[place] = Definition(self._unused_name(within), (), (), at)
        actions = [self._action(action, within) for action in waiting.actions]
        free = {name for action in actions for name in free_in_action(action)}
        local = [name for name in free if name in self._params or "#" in name]
        remembered = tuple(sorted(local, key=self._order_of_binding))
        self._allowance.spend(len(remembered), waiting.token)
        namer = Namer()
        params = {name: f"?{namer(name)}" for name in remembered}
        assert len(set(params.values())) == len(params)  # the spellings are not trusted
        definition = self._inner[place] = self._inner[place]._replace(
            params=tuple(params.values()),
            actions=tuple([each.map_terms(lambda t: substitute(t, params)) for each in actions]),
        )
        return Call(definition.name, remembered, at)

    def _unused_name(self, process: str) -> str:
        """`A'2`, `A'3`, ... It does not depend on the layout, so certificates outlive comments."""
        while True:
            self._numbers[process] += 1
            name = f"{process}'{self._numbers[process] + 1}"
            if name not in self._survey.process_names:
                return name

    def _order_of_binding(self, name: str) -> tuple[int, int]:
        return (0, self._params[name]) if name in self._params else (1, int(name.partition("#")[2]))

    def _action(self, action: tree.Prefixed, within: str) -> Action:
        """The variables of `where` reach over the whole action, but not into an `else`."""
        outer_phase = self._phase
        self._phase = outer_phase if action.phase is None else action.phase.number
        matched, outer = self.scope.bind(action.clause.variables, "?")
        channel = None if action.channel is None else self.term(action.channel)
        received, inner = self.scope.bind([binder.token for binder in action.binders], "?")
        head = self._head(action, channel, received, matched, within)
        if action.is_else:
            self.scope.unbind(outer)
            head, outer = head.otherwise(), {}
        then = STOP if action.then is None else self._limit(action.then, within)
        self.scope.unbind(inner)
        self.scope.unbind(outer)
        self._phase = outer_phase
        return head._replace(then=then)

    def _head(
        self,
        action: tree.Prefixed,
        channel: Term | None,
        received: dict[str, Token],
        matched: dict[str, Token],
        within: str,
    ) -> Action:
        """A variable must occur in its pattern, so that the input alone settles its value."""
        at = self.at(action.token, within)
        self.whereabouts.receiving = received if action.kind == "in" else None
        message = None if action.message is None else self.term(action.message)
        self.whereabouts.receiving = None
        bound = []
        for name, (token, size) in zip(received, action.binders, strict=True):
            if name not in self.occurring:
                text = f"the variable {quoted(token)} does not occur in its pattern"
                hint = "Use it after the colon, where no `xor` cancels it, or take it off the list."
                if action.clause.tests:
                    hint += " One that a test finds is listed after `where`."
                raise TextError(token, text, hint)
            bound.append(Variable(name, size, self.at(token, within)))
        if message is not None:
            self.check_simplified([message], received)
        elif action.kind == "in":
            message = self.scope.fresh("?x")
            bound.append(Variable(message, None, at))
        bound += [Variable(name, None, self.at(token, within)) for name, token in matched.items()]
        distinct, tests = [], []
        for test in action.clause.tests:
            if isinstance(test, tree.Relation) and test.operator == "!=":
                distinct.append((self.term(test.left), self.term(test.right)))
            else:
                tests.append(test)
        condition = self.conditions.of_tests(tests, matched)
        return Action(
            action.kind,
            channel,
            tuple(bound),
            message,
            STOP,
            at,
            tuple(distinct),
            condition,
            self._phase,
        )

    def _limit(self, part: Part, within: str | None) -> Limit:
        """In standard form: names first, less those that nothing uses, and then the parts."""
        block = _Block()
        self._collect(part, block, within)
        names = tuple([name for name in block.names if name in self.occurring])
        is_named = isinstance(part, tree.Use) and self._document.is_named_limit(part)
        return Limit(
            names,
            tuple(block.messages),
            tuple(block.calls),
            tuple(block.blocks),
            part.token.value if is_named else None,
            block.names[names[0]] if names else self.at(_start(part), within),
        )

    def _collect(self, part: Part, block: _Block, within: str | None) -> None:
        """Add the part to the block. Each `new` gets a unique name, so lifting it captures none."""
        if isinstance(part, tree.Output):
            block.messages.append(self.sent(part, within))
        elif isinstance(part, tree.Use) and self._document.is_named_limit(part):
            self._uses.append(part.token.start_pos)
            self._collect(self._document.named_limits[part.token.value][1], block, part.token.value)
            self._uses.pop()
        elif isinstance(part, tree.Use):
            block.calls.append(self.call(part, within))
        elif isinstance(part, tree.Parallel):
            for each in part.parts:
                self._collect(each, block, within)
        elif isinstance(part, tree.Restriction):
            names, shadowed = self.scope.bind(part.names, "")
            block.names.update(dict.fromkeys(names, self.at(part.token, within)))
            self._collect(part.body, block, within)
            self.scope.unbind(shadowed)
            self.whereabouts.ended.update(dict.fromkeys(part.names, part.token))
        elif isinstance(part, tree.Power):
            self._collect_power(part, block, within)
        elif isinstance(part, tree.Abbreviated):
            shadowed = self.abbreviate(part.binding)
            self._collect(part.body, block, within)
            self.scope.unbind(shadowed)
        elif isinstance(part, tree.Waiting):
            assert within is not None  # the survey refuses an action outside a definition
            block.calls.append(self._waiting(part, within))

    def _collect_power(self, power: tree.Power, block: _Block, within: str | None) -> None:
        """`^N` is read N times, each with names of its own. `^w` becomes a block."""
        if power.copies is not None:
            for _ in range(power.copies):
                self._collect(power.body, block, within)
            return
        if self._plain not in (None, CONTINUATION):
            hint = "Use a fixed number of copies, such as `^2`."
            raise TextError(power.token, f"{self._plain} cannot hold `^w`", hint)
        body = power.body
        if self._plain and not self._is_one_process(body):
            unfold = tree.Prefixed(_start(body), "internal", None, [], None, then=body)
            body = tree.Waiting(power.token, [unfold])
        copy = self._limit(body, within)
        replicated = replicate(copy, whole=self._is_protective(copy))
        block.messages += replicated.messages
        block.blocks += replicated.blocks

    def _is_protective(self, copy: Limit) -> bool:
        """Could a model with no copy of this break a property that one with copies keeps?"""
        calls = [*copy.calls, *endless_calls(copy)]
        if any(call.name in self._survey.protective_events for call in calls):
            return True
        return bool(copy.messages) and self._survey.is_knowledge_protective

    def _is_one_process(self, part: Part) -> bool:
        """In a continuation only such a call is replicated. Any other body is made by a step."""
        if not isinstance(part, tree.Use) or self._document.is_named_limit(part):
            return isinstance(part, tree.Waiting)
        return part.token.value == SECRET or part.token.value in self._document.processes


def _start(part: Part) -> Token:
    """A power's own token is its exponent, which is not where its text starts."""
    while isinstance(part, tree.Power) or (isinstance(part, tree.Parallel) and part.parts):
        part = part.body if isinstance(part, tree.Power) else part.parts[0]
    return part.token
