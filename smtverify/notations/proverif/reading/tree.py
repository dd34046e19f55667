"""A ProVerif file as the reader gives it: well typed, with every identifier resolved.

A use points at its binder or declaration, so no name can be captured. Those are compared by
identity, and their `name` is only for display. Sugar (`<-`, `<-R`, `foreach`, `yield`, a missing
`else`), `def`, `expand`, the `let` of rules and queries, and hints are gone.
"""

from __future__ import annotations

from typing import TYPE_CHECKING, Any, Literal, Self, TypeVar, dataclass_transform

from smtverify.calculus.source import Position

if TYPE_CHECKING:
    # Mypy compares named tuples field by field, which never ends on these recursive unions.
    @dataclass_transform(frozen_default=True)
    class _Node:
        def _replace(self, **changes: Any) -> Self: ...

else:
    from smtverify.support.tuples import NamedTuple as _Node

Type = str  # no two types have one name
BITSTRING, BOOL, CHANNEL, NAT, TIME = "bitstring", "bool", "channel", "nat", "time"

_Class = TypeVar("_Class", bound=type)


def _by_identity(declared: _Class) -> _Class:
    for method in ("__eq__", "__ne__", "__hash__"):
        setattr(declared, method, getattr(object, method))
    return declared


# Binders and declarations. No two global ones of a file have one name.


@_by_identity
class Variable(_Node):
    """Bound by `new`, a pattern, a list of parameters, `forall` or a query."""

    name: str
    type: Type
    at: Position
    may_fail: bool = False  # `or fail`


@_by_identity
class FreeName(_Node):
    name: str
    type: Type
    private: bool
    at: Position


class Rule(_Node):
    """`g(arguments) = result`, of constructors, variables and, after `fun ... reduc`, `Fail`."""

    variables: tuple[Variable, ...]
    arguments: tuple[Term, ...]
    result: Term
    at: Position


@_by_identity
class Function(_Node):
    """A constructor, a constant (no parameters), or a destructor (it has rules)."""

    name: str
    parameters: tuple[Type, ...]
    type: Type
    at: Position | None  # None for `true` and `false`
    private: bool = False
    data: bool = False  # anyone can take it apart; a type converter has this too
    converter: bool = False  # the identity, where types are ignored
    rules: tuple[Rule, ...] = ()
    ordered: bool = False  # `otherwise`: a rule applies only if no earlier one does


TRUE = Function("true", (), BOOL, None, data=True)
FALSE = Function("false", (), BOOL, None, data=True)


@_by_identity
class Event(_Node):
    name: str
    parameters: tuple[Type, ...]
    at: Position


@_by_identity
class Table(_Node):
    name: str
    parameters: tuple[Type, ...]
    at: Position


@_by_identity
class Letfun(_Node):
    name: str
    parameters: tuple[Variable, ...]
    type: Type
    body: Term
    at: Position


@_by_identity
class Macro(_Node):
    name: str
    parameters: tuple[Variable, ...]
    body: Process
    at: Position


class Equation(_Node):
    """Its sides hold only constructors and variables. The reader does not check its kind."""

    variables: tuple[Variable, ...]
    left: Term
    right: Term
    at: Position


# Terms


class Use(_Node):
    of: Variable | FreeName
    at: Position


class Apply(_Node):
    function: Function
    arguments: tuple[Term, ...]
    at: Position


class Tuple(_Node):
    """Of no items, or of two or more. Where types count, tuples of other `types` differ."""

    items: tuple[Term, ...]
    types: tuple[Type, ...]
    at: Position


class Number(_Node):
    value: int
    at: Position


class Shift(_Node):
    """`term + by`, a constructor; or if `by` is negative `term - k`, which can fail."""

    term: Term
    by: int
    at: Position


Operator = Literal["=", "<>", "<", "<=", ">", ">=", "&&", "||", "not", "is_nat"]


class Operation(_Node):
    operator: Operator
    operands: tuple[Term, ...]
    at: Position


class Fail(_Node):
    at: Position


class Choice(_Node):
    """`choice[left, right]` or `diff[left, right]`."""

    left: Term
    right: Term
    at: Position


class LetfunCall(_Node):
    letfun: Letfun
    arguments: tuple[Term, ...]
    at: Position


class Made(_Node):
    """`new n[x = M; !1 = i]` in a query: a name made by any of `binders`.

    A binding has the name of a variable in scope there, or the number of a `!` above it.
    """

    name: str
    binders: tuple[Variable, ...]
    bindings: tuple[tuple[str | int, Term], ...]
    at: Position


# Patterns. Their variables are not in scope in their own `=term` parts.


class Bind(_Node):
    variable: Variable  # `_` too
    at: Position


class Equals(_Node):
    """`=term`, or a numeral."""

    term: Term
    at: Position


class TuplePattern(_Node):
    items: tuple[Pattern, ...]
    types: tuple[Type, ...]
    at: Position


class DataPattern(_Node):
    function: Function
    items: tuple[Pattern, ...]
    at: Position


class ShiftPattern(_Node):
    """`pattern + by`."""

    pattern: Pattern
    by: int
    at: Position


# These six are terms if they go on with terms, and processes if they go on with processes.
# A missing `else` is `Fail` in a term, and `Nil` in a process.


class New(_Node):
    variable: Variable
    then: Body
    at: Position


class If(_Node):
    condition: Term
    then: Body
    otherwise: Body
    at: Position


class Let(_Node):
    pattern: Pattern
    term: Term
    then: Body
    otherwise: Body
    at: Position


class Get(_Node):
    table: Table
    patterns: tuple[Pattern, ...]
    condition: Term | None  # `suchthat`; it holds no `new`, `event` or `insert`
    then: Body
    otherwise: Body
    at: Position


class Insert(_Node):
    table: Table
    arguments: tuple[Term, ...]
    then: Body
    at: Position


class Emit(_Node):
    event: Event
    arguments: tuple[Term, ...]
    then: Body
    at: Position


# Processes


class Nil(_Node):
    at: Position


class Parallel(_Node):
    parts: tuple[Process, ...]
    at: Position


class Replicate(_Node):
    body: Process
    at: Position


class Input(_Node):
    channel: Term
    pattern: Pattern
    then: Process
    at: Position


class Output(_Node):
    channel: Term
    message: Term
    then: Process
    at: Position


class Phase(_Node):
    number: int
    then: Process
    at: Position


class MacroCall(_Node):
    macro: Macro
    arguments: tuple[Term, ...]
    at: Position


# Queries. Their terms are `Use`, `Apply` of constructors, `Tuple`, `Number`, `Shift`, `Made` and
# `Choice`. `phase` is None where none is written, and `time` is the variable after `@`.


class AttackerFact(_Node):
    term: Term
    phase: int | None
    time: Variable | None
    at: Position


class MessFact(_Node):
    channel: Term
    message: Term
    phase: int | None
    time: Variable | None
    at: Position


class TableFact(_Node):
    table: Table
    arguments: tuple[Term, ...]
    phase: int | None
    time: Variable | None
    at: Position


class EventFact(_Node):
    event: Event
    arguments: tuple[Term, ...]
    injective: bool
    time: Variable | None
    at: Position


class Constraint(_Node):
    """A comparison of two terms or of two times, or `is_nat` of one term."""

    operator: Operator
    operands: tuple[Term, ...]
    at: Position


class AllOf(_Node):
    """With no parts, `true`."""

    parts: tuple[Conclusion, ...]
    at: Position


class AnyOf(_Node):
    """With no parts, `false`."""

    parts: tuple[Conclusion, ...]
    at: Position


class Nested(_Node):
    """`(event ==> conclusion)` within a conclusion."""

    event: EventFact
    conclusion: Conclusion
    at: Position


class Correspondence(_Node):
    """`premises ==> conclusion`. With no `==>` the conclusion is None: they never all happen."""

    variables: tuple[Variable, ...]
    premises: tuple[Fact | Constraint, ...]
    conclusion: Conclusion | None


class Secret(_Node):
    """`secret x`: the intruder learns no value of any of `binders`."""

    name: str
    binders: tuple[Variable, ...]


class Indistinguishable(_Node):
    """A question about two processes. `equivalence` and `choice` come last among the statements."""

    kind: Literal["weaksecret", "noninterf", "real_or_random", "choice", "equivalence"]


class Statement(_Node):
    """One query, lemma, restriction or axiom: `query a; b.` gives two."""

    kind: Literal["query", "lemma", "restriction", "axiom"]
    claim: Correspondence | Secret | Indistinguishable
    text: str  # as written, on one line, with no comments, keyword or list of variables
    at: Position
    public: tuple[Variable, ...] = ()  # `public_vars`: the intruder is given their values


class File(_Node):
    """The libraries and the model together. Each list is in the order of the text."""

    types: tuple[Type, ...]  # the declared ones
    names: tuple[FreeName, ...]
    functions: tuple[Function, ...]  # the declared ones
    equations: tuple[Equation, ...]
    events: tuple[Event, ...]
    tables: tuple[Table, ...]
    letfuns: tuple[Letfun, ...]
    statements: tuple[Statement, ...]
    passive: bool
    ignores_types: bool
    process: Process  # of `equivalence`, the first


Step = New | If | Let | Get | Insert | Emit
Term = Use | Apply | Tuple | Number | Shift | Operation | Fail | Choice | LetfunCall | Made | Step
Process = Nil | Parallel | Replicate | Input | Output | Phase | MacroCall | Step
Body = Term | Process
Pattern = Bind | Equals | TuplePattern | DataPattern | ShiftPattern
Fact = AttackerFact | MessFact | TableFact | EventFact
Conclusion = Fact | Constraint | AllOf | AnyOf | Nested
