"""A model as it is written: names are unresolved tokens, and named limits are not expanded."""

from __future__ import annotations

from typing import Literal, TypeAlias

from smtverify.calculus.terms import NEXT
from smtverify.support.tuples import NamedTuple
from smtverify.syntax.lalr import Token


class Applied(NamedTuple):
    """A message that is not a name. `head` is as in `calculus.terms`.

    `M + 3` is one node, whose token is the number.
    """

    token: Token
    head: str
    parts: list[Message]
    height: int
    symbols: int


Message: TypeAlias = Token | Applied


class Output(NamedTuple):
    token: Token
    message: Message


class Use(NamedTuple):
    """A call or a named limit. `args` is None where there are no brackets."""

    token: Token
    args: list[Message] | None


class Parallel(NamedTuple):
    token: Token
    parts: list[Part]


class Restriction(NamedTuple):
    token: Token
    names: list[Token]
    body: Part


class Power(NamedTuple):
    """`body^copies`, or `body^w` if `copies` is None."""

    token: Token
    body: Part
    copies: int | None


class Union(NamedTuple):
    token: Token
    members: list[Part]


class Abbreviation(NamedTuple):
    """`#let name(params) = body`, or the head of a `let`. `params` is None with no brackets."""

    token: Token
    params: list[Token] | None
    body: Message


class Abbreviated(NamedTuple):
    """`let name = message in body`"""

    token: Token
    binding: Abbreviation
    body: Part


class Waiting(NamedTuple):
    """An action inside a continuation, or a choice of several."""

    token: Token
    actions: list[Prefixed]


Part: TypeAlias = Output | Use | Parallel | Restriction | Power | Union | Abbreviated | Waiting


class Binder(NamedTuple):
    token: Token
    size: int | None


class Relation(NamedTuple):
    """`M > N` is kept as `N < M`."""

    token: Token
    operator: Literal["=", "!=", "<", "<="]
    left: Message
    right: Message


class Negation(NamedTuple):
    token: Token
    clause: Clause


Test: TypeAlias = Relation | Negation | Use  # the last is a row of a table


class Clause(NamedTuple):
    """What follows `where` or `if`: `x, y : test, test`."""

    variables: tuple[Token, ...] = ()
    tests: tuple[Test, ...] = ()


NO_CLAUSE = Clause()


class Phase(NamedTuple):
    token: Token
    number: int


class Prefixed(NamedTuple):
    token: Token
    kind: Literal["in", "out", "internal"]
    channel: Message | None
    binders: list[Binder]
    message: Message | None
    clause: Clause = NO_CLAUSE
    then: Part | None = None
    phase: Phase | None = None
    is_else: bool = False  # it is taken if the clause is not met

    def messages(self) -> list[Message]:
        return [each for each in (self.channel, self.message) if each is not None]


class Process(NamedTuple):
    token: Token
    params: list[Token]
    bindings: list[Abbreviation]  # each `let` before the first action
    actions: list[Prefixed]


class Deduction(NamedTuple):
    token: Token
    variables: list[Token] | None  # with no list, every name is one
    premises: list[Message]
    conclusion: Message
    clause: Clause


class Equation(NamedTuple):
    token: Token
    variables: list[Token] | None
    left: Message
    right: Message


class Never(NamedTuple):
    token: Token
    limit: Part


class NeverAny(NamedTuple):
    token: Token
    variables: list[Token]
    limit: Part


Chain: TypeAlias = list[Use]  # `A < B < C`, or just one event


class Always(NamedTuple):
    token: Token
    given: list[Use]
    alternatives: list[list[Chain]]
    injective: bool

    def events(self) -> list[Use]:
        chains = [chain for alternative in self.alternatives for chain in alternative]
        return [*self.given, *[event for chain in chains for event in chain]]


class Reachable(NamedTuple):
    token: Token
    process: Token


class Depth(NamedTuple):
    token: Token
    depth: int


class Undecided(NamedTuple):
    token: Token
    reason: str


class Occurrence(NamedTuple):
    fact: Use | Output
    injective: Token | None
    label: Token | None
    phase: Phase | None


class Situation(NamedTuple):
    """One side of an implication. `order` has the tests of its `where` that compare labels."""

    token: Token
    occurrences: list[Occurrence]
    clause: Clause
    order: tuple[Relation, ...] = ()


class Implication(NamedTuple):
    given: Situation
    alternatives: list[Situation]


class Query(NamedTuple):
    token: Token
    parts: list[Implication]


Property: TypeAlias = Never | NeverAny | Always | Reachable | Depth | Undecided | Query


class Document:
    """The statements of one file, sorted by kind."""

    def __init__(self) -> None:
        self.limit: Part | None = None
        self.named_limits: dict[str, tuple[Token, Part]] = {}
        self.processes: dict[str, Process] = {}
        self.globals: list[str] | None = None
        self.size: int | None = None
        self.functions: dict[str, int] = {}
        self.private: list[str] = []
        self.data: list[str] = []
        self.has_numbers = False  # then `0` is the least of them, and not the unit of xor
        self.abbreviations: dict[str, Abbreviation] = {}
        self.rules: list[Deduction] = []
        self.equations: list[Equation] = []
        self.restrictions: list[Implication] = []
        self.properties: list[Property] = []
        self.later: list[Part] = []
        self.guarded: list[Token] = []
        self.folded = False
        self.invariants: list[tuple[Part, bool]] = []  # each with whether it is folded

    def arities(self) -> dict[str, int]:
        """Of all that the file lets a message apply: constructors and abbreviations."""
        return self.functions | {
            name: len(each.params)
            for name, each in self.abbreviations.items()
            if each.params is not None
        }

    def is_named_limit(self, use: Use) -> bool:
        return use.args is None and use.token.value in self.named_limits


def first_token(message: Message) -> Token:
    while isinstance(message, Applied) and message.head == NEXT:
        message = message.parts[0]
    return message.token if isinstance(message, Applied) else message


def compounds(messages: list[Message]) -> list[Applied]:
    """All in the messages that is no name, in the order of the text."""
    found = []
    pending = messages[::-1]
    while pending:
        if isinstance(node := pending.pop(), Applied):
            found.append(node)
            pending += node.parts[::-1]
    return found


def inside(part: Part) -> list[Part]:
    """The parts one level down. A named limit is not looked up."""
    if isinstance(part, (Output, Use)):
        return []
    if isinstance(part, Waiting):
        return [action.then for action in part.actions if action.then]
    if isinstance(part, Parallel):
        return part.parts
    return part.members if isinstance(part, Union) else [part.body]


def members(limit: Part) -> list[Part]:
    return limit.members if isinstance(limit, Union) else [limit]
