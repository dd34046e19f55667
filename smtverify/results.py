"""What the public functions return. Terms are strings in the model language."""

from __future__ import annotations

import inspect
from collections import deque
from dataclasses import MISSING, FrozenInstanceError, dataclass, field, fields, is_dataclass
from typing import TYPE_CHECKING, Any, Literal, dataclass_transform

from smtverify.support.stack import deep_recursion

Verdict = Literal["holds", "fails", "unknown", "error"]
ProofKind = Literal["exact", "folded", "guarded"]
Reach = Literal["reached", "maybe", "never"]
ReasonKind = Literal[
    "not-derivable",
    "no-such-call",
    "no-common-name",
    "too-few-copies",
    "names-would-merge",
    "different-copies",
    "single-match",
    "no-such-rule",
    "guard-not-met",
    "cell-miscounted",
    "relation-broken",
    "not-transitive",
]

SIZE_BOUND = "has size at most"  # the words by which an assumption is a size bound
ANY_RUNS, FIXED_RUNS = "any number of runs", "a fixed number of runs"  # how `covers` starts
MODEL_FIRST = "The model comes first, and then its certificate"
NO_INVARIANT = "this file is a protocol, and has no invariant"  # how a reason of `check` starts
ADVICE_LEAD = "What to try:"  # in the reason of an `unknown`, after which comes the advice


def _plain(value: Any) -> Any:
    if isinstance(value, Record):
        return {name: _plain(each) for name, each in vars(value).items()}
    return [_plain(item) for item in value] if isinstance(value, tuple) else value


class _FieldsAsSignature:
    """What `help` and `inspect.signature` show of a record, worked out only if they ask."""

    def __get__(self, _: object, record: type[Any]) -> inspect.Signature:
        keyword, empty = inspect.Parameter.KEYWORD_ONLY, inspect.Parameter.empty
        parameters = []
        for each in fields(record) if is_dataclass(record) else ():
            default = empty if each.default is MISSING else each.default
            if each.default_factory is not MISSING:
                default = each.default_factory()
            parameters.append(
                inspect.Parameter(each.name, keyword, default=default, annotation=each.type)
            )
        return inspect.Signature(parameters)


@dataclass_transform(kw_only_default=True, field_specifiers=(field,))
class Record:
    """Makes each subclass a dataclass that is built from keywords and cannot be changed.

    They share the methods below, since generating those for each is a tenth of a small run.
    """

    __signature__ = _FieldsAsSignature()

    def __init_subclass__(cls) -> None:
        dataclass(kw_only=True, init=False, eq=False, repr=False)(cls)

    if not TYPE_CHECKING:  # which would take these for leave to set any attribute

        def __init__(self, **given):
            own = vars(self)
            for name, declared in self.__dataclass_fields__.items():
                if name in given:
                    own[name] = given.pop(name)
                elif declared.default is not MISSING:
                    own[name] = declared.default
                elif declared.default_factory is not MISSING:
                    own[name] = declared.default_factory()
                else:
                    raise TypeError(f"{type(self).__name__} needs the argument {name!r}")
            if given:
                raise TypeError(f"{type(self).__name__} has no field {next(iter(given))!r}")

        def __setattr__(self, name, value):
            raise FrozenInstanceError(f"cannot assign to field {name!r}")

        def __delattr__(self, name):
            raise FrozenInstanceError(f"cannot delete field {name!r}")

    def __eq__(self, other: object) -> bool:
        return type(self) is type(other) and vars(self) == vars(other)

    def __hash__(self) -> int:
        return hash(tuple(vars(self).values()))

    def __repr__(self) -> str:
        shown = ", ".join([f"{name}={value!r}" for name, value in vars(self).items()])
        return f"{type(self).__name__}({shown})"


class Excerpt(Record):
    """A piece of a model, with its place if it was written in a file."""

    text: str
    file: str | None = None
    line: int | None = None
    column: int | None = None
    source_line: str | None = None
    within: str | None = None  # the named limit or definition that holds it


class Cause(Record):
    """Why the parts of a core cannot be placed together."""

    kind: ReasonKind
    text: str


class Derivation(Record):
    """How the intruder gets a message.

    `rule` is `known`, `fresh` (a name of its own), `any` (a wildcard), `build`, `xor`, `split`,
    `decrypt`, `verify`, `unblind`, `rule` or `equation` (one of the model's) or `earlier` (not
    spelt out, since it is derived elsewhere in this tree or lies more than 60 steps deep).
    """

    message: str
    rule: str
    premises: tuple[Derivation, ...] = ()


class Outline(Record):
    """A limit as a tree. Each of `blocks` is replicated.

    In the tree of a guarded invariant, `blocks` only group its `rules`.
    """

    label: str | None = None
    names: tuple[str, ...] = ()
    messages: tuple[str, ...] = ()
    calls: tuple[str, ...] = ()
    blocks: tuple[Outline, ...] = ()
    rules: tuple[str, ...] = ()

    def __reduce__(self) -> tuple[Any, ...]:
        """Pickle as a flat list, since the tree can be deeper than pickling can follow."""
        trees = [self]
        for tree in trees:
            trees += tree.blocks
        return _outline_of, ([vars(each) | {"blocks": len(each.blocks)} for each in trees],)


def _outline_of(rows: list[dict[str, Any]]) -> Outline:
    """The rows are in breadth-first order, so the children of the last come last."""
    built: deque[Outline] = deque()
    for row in reversed(rows):
        blocks = [built.popleft() for _ in range(row["blocks"])]
        built.append(Outline(**row | {"blocks": tuple(reversed(blocks))}))
    return built[0]


class Match(Record):
    """A name or call of the left limit, and what it stands for on the right."""

    left: str
    right: str
    where: str  # such as "top level" or "copy 2 of L1"


class Embedding(Record):
    """Why one member of the left union is included in a member of the right."""

    left: Outline
    right: Outline
    names: tuple[Match, ...]
    calls: tuple[Match, ...]


class CellValue(Record):
    """The new value on a private channel, or of a parameter of a process that calls itself."""

    cell: str
    value: str


class Step(Record):
    """One move of the protocol.

    No process moves in a step of the kinds `later`, `phase` (the one in `call` begins) and `derive`
    (the intruder derives the `input`, which a query speaks of).
    """

    kind: Literal["internal", "receive", "send", "meet", "later", "phase", "derive"]
    call: str  # in a meeting, the receiver; `#later` for the step in which all processes stop
    input: str | None  # the message received
    continuation: str  # binds the names that the step makes; has the message of a `send`
    definition: Excerpt  # the action taken, as `Q[x] := in(...).(...)`
    partner: str | None = None  # in a meeting, the sender
    channel: str | None = None
    outputs: tuple[str, ...] = ()  # the messages that the intruder gets
    intruder_names: tuple[str, ...] = ()  # names in `input` that the intruder made up
    derivation: Derivation | None = None  # of `input`
    actor: str | None = None  # in a trace: the run that moves, such as "A1" or "B1 (2)"
    partner_actor: str | None = None
    label: str | None = None  # of the message, in SPDL or AnB
    notes: tuple[str, ...] = ()  # what else happens, such as "reads the row `T[a]`"
    cells: tuple[CellValue, ...] = ()  # in a trace: the state that the step changes


class Failure(Step):
    """A step that leaves the limit."""

    core: tuple[Excerpt, ...]
    cause: Cause
    before: str
    after: str
    joins: str | None = None  # a sentence, if the step joins two different copies
    repair: str | None = None  # a change to the limit that was tested to absorb the step
    similar: tuple[Step, ...] = ()  # further steps with the same cause


class Successor(Step):
    """A step and the limit that it leads to."""

    limit: str


class Statistics(Record):
    """Solver work, summed over a question."""

    backend: str = ""
    encoding_seconds: float = 0.0
    solving_seconds: float = 0.0
    solver_calls: int = 0
    variables: int = 0
    clauses: int = 0  # assertions, for SMT


class Result(Record):
    """What every answer has."""

    verdict: Verdict
    file: str
    assumptions: tuple[str, ...] = ()
    seconds: float = 0.0
    reason: str | None = None  # always there with `unknown`
    warnings: tuple[str, ...] = ()
    covers: str | None = None  # the runs that the model has, and so that a proof speaks of
    statistics: Statistics = field(default_factory=Statistics)

    def to_json(self) -> dict[str, Any]:
        """The object that `--json` prints."""
        with deep_recursion():
            plain: dict[str, Any] = _plain(self)
        return plain


class InclusionResult(Result):
    """From `include`. The core, cause and counterexample come with `fails`."""

    right_file: str = ""
    core: tuple[Excerpt, ...] = ()
    cause: Cause | None = None
    counterexample: str | None = None
    embeddings: tuple[Embedding, ...] = ()  # with `explain`


class CheckResult(Result):
    """From `check`."""

    kind: ProofKind = "exact"
    failures: tuple[Failure, ...] = ()  # simplest first
    more_failures: bool = False  # there may be others, which `all_failures` lists
    folded_verdict: Verdict | None = None  # asked when the exact check fails
    steps: int = 0  # how many were examined
    outlines: tuple[Outline, ...] = ()  # with `explain`
    absorbed: tuple[tuple[Step, Embedding], ...] = ()  # with `explain`: why each step stays inside


class PostResult(Result):
    """From `post`."""

    successors: tuple[Successor, ...] = ()


class DeriveResult(Result):
    """From `derive`. With `fails`, `reason` says what the intruder lacks."""

    message: str = ""
    derivation: Derivation | None = None


class InferResult(Result):
    """With `unknown`, `invariant` is the best candidate and `escapes` are steps that leave it."""

    kind: ProofKind = "exact"
    invariant: str | None = None  # one expression
    named_limits: str | None = None  # the same, as named limits and then the limit
    depth: int | None = None
    outlines: tuple[Outline, ...] = ()
    model: str | None = None  # a whole model with the invariant as its limit
    escapes: tuple[Step, ...] = ()


class SecretClaim(Record):
    """A call to `Secret` in the model's text, and whether a proof of secrecy says anything of it.

    It is `reached` if a replayed trace makes the call, `never` if the invariant rules that out,
    and otherwise `maybe`.
    """

    call: str
    reached: Reach
    process: str | None = None  # None in the initial limit
    line: int | None = None


class Partner(Record):
    """Who a run takes to play another role."""

    role: str
    agent: str


class Run(Record):
    """One agent in one role of an SPDL or AnB protocol."""

    name: str  # the `actor` of its steps, such as "#1 Alice as I, with Eve"
    number: int  # its fresh values end in `#` and this
    protocol: str
    role: str
    agent: str
    partners: tuple[Partner, ...] = ()


class Stuck(Record):
    """A place that no run gets past, on the way to what a vacuous proof speaks of."""

    at: Excerpt
    why: str


class PropertyResult(Record):
    """The verdict on one property: with `kind` if it holds, and a trace if it is attacked."""

    property: str
    verdict: Verdict
    kind: ProofKind | None = None
    assumptions: tuple[str, ...] = ()
    reason: str | None = None
    initial: str | None = None  # the state that the trace starts from
    trace: tuple[Step, ...] | None = None
    violation: str | None = None  # a sentence on what is wrong in the last state
    line: int | None = None  # where the property is stated
    vacuous: bool = False  # it holds only because what it speaks of is never reached
    stuck: Stuck | None = None  # with `vacuous`, if that is known
    by_restriction: bool = False  # its proof passes over traces that break a restriction
    rests_on: tuple[str, ...] = ()  # the facts about state that its proof uses, all checked
    secrets: tuple[SecretClaim, ...] = ()  # with a proof of secrecy
    # Of a claim in SPDL or a goal in AnB. Its trace is then in that notation.
    number: int | None = None  # as `--property` counts
    protocol: str | None = None
    role: str | None = None
    claim: str | None = None
    runs: tuple[Run, ...] = ()  # those of the trace
    same_trace_as: int | None = None  # the number of an earlier claim with the same messages


class ProofOutline(Record):
    """One invariant as trees, with the positions of the properties that it decides, from 1."""

    kind: ProofKind
    properties: tuple[int, ...]
    outlines: tuple[Outline, ...]


class Change(Record):
    """A verdict that is not the expected one. None stands for a property that is not there."""

    property: str
    was: str | None  # a verdict, "holds vacuously" or "holds in part vacuously"
    now: str | None
    line: int | None = None


class VerifyResult(Result):
    """From `verify`. It fails if any property does, and holds if all do."""

    properties: tuple[PropertyResult, ...] = ()
    certificate: str | None = None  # a whole model, if every property holds
    partial_certificate: str | None = None  # on request: the proofs, if only some properties hold
    outlines: tuple[Outline, ...] = ()  # of the certificate's invariant
    proofs: tuple[ProofOutline, ...] = ()  # with `explain`, also if some property fails
    changes: tuple[Change, ...] | None = None  # with `--expect`
    new_assumptions: tuple[str, ...] = ()  # with `--expect`: of a proof that did without them


class CertifyResult(Result):
    """From `certify`. With `fails`, `reason` says why the certificate is rejected."""

    certificate_file: str = ""
    kind: ProofKind = "exact"
    properties: tuple[PropertyResult, ...] = ()
    core: tuple[Excerpt, ...] = ()  # if the initial process is not included
    cause: Cause | None = None  # of that, or of a relation that is not transitive
    failures: tuple[Failure, ...] = ()  # if it is not inductive
