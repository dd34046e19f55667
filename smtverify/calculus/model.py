"""A protocol model: definitions, a limit, properties and the intruder's primitives."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import Literal

from smtverify.calculus.conditions import (
    NO_CONDITION,
    Condition,
    Implication,
    Occurrence,
    Precedence,
    Situation,
    complement,
    differing,
)
from smtverify.calculus.limits import Call, Limit, Sent, called
from smtverify.calculus.source import Position, Source
from smtverify.calculus.terms import Term
from smtverify.support.graphs import strong_components
from smtverify.support.tuples import NamedTuple

SECRET = "Secret"
LEAK = "Leak"


class Variable(NamedTuple):
    name: str  # `?x#n`: different from every parameter, which is `?x`
    size: int | None = None
    at: Position | None = None


class Action(NamedTuple):
    """`in[channel](variables : message).then`, `out[channel](message).then` or `in().then`."""

    kind: Literal["in", "out", "internal"]
    channel: Term | None  # None is the public channel
    variables: tuple[Variable, ...]
    message: Term | None  # None for an internal action
    then: Limit  # has no wildcards, and each of its blocks is one call and nothing else
    at: Position | None = None
    distinct: tuple[tuple[Term, Term], ...] = ()  # `where M != N, ...`
    # It lists no variables: the action's own may be fixed by it, in an action of any kind.
    condition: Condition = NO_CONDITION
    phase: int = 0  # the only one in which it can be taken. The built-in `Secret` moves in all

    def terms(self) -> list[Term]:
        head = [term for term in (self.channel, self.message) if term is not None]
        apart = [term for pair in self.distinct for term in pair]
        return head + self.then.terms() + apart + self.condition.terms()

    def map_terms(self, change: Callable[[Term], Term]) -> Action:
        """The binders stay as they are."""
        return self._replace(
            channel=self.channel and change(self.channel),
            message=self.message and change(self.message),
            then=self.then.map_terms(change),
            distinct=tuple([(change(one), change(other)) for one, other in self.distinct]),
            condition=self.condition.map_terms(change),
        )

    def otherwise(self) -> Action:
        """The `else` of this internal action, with the same continuation for now."""
        apart = tuple([differing(*pair) for pair in self.distinct])
        whole = self.condition._replace(
            variables=tuple([variable.name for variable in self.variables]),
            unless=apart + self.condition.unless,
        )
        opposite = complement(whole)
        return self._replace(
            variables=tuple([Variable(name, None, self.at) for name in opposite.variables]),
            distinct=(),
            condition=opposite._replace(variables=()),
        )


class Definition(NamedTuple):
    name: str
    params: tuple[str, ...]
    actions: tuple[Action, ...]
    at: Position | None = None  # None if it is built in


BUILT_IN_SECRET = Definition(
    SECRET, ("?x",), (Action("in", None, (), "?x", Limit(calls=(Call(LEAK, ("?x",)),))),)
)


class NeverCall(NamedTuple):
    """`#never Q;`. With no position, it is the `#never Leak;` that a call to `Secret` implies."""

    name: str
    at: Position | None = None


class NeverLimit(NamedTuple):
    """`#never L;`"""

    limit: Limit
    at: Position | None = None


class DepthAtMost(NamedTuple):
    """`#depth k;`"""

    depth: int
    at: Position | None = None


class NeverAny(NamedTuple):
    """`#never any x, y.L;`. The variables stand for any messages, equal or not."""

    variables: tuple[str, ...]
    limit: Limit  # has no blocks and no wildcards
    at: Position | None = None


class Alternative(NamedTuple):
    """`A[x] || B[x] < C[x]`: events that are all present, some in a given order."""

    events: tuple[Call, ...]
    # `(i, j)`: the step that first makes event i comes before the one that first makes event j.
    order: tuple[tuple[int, int], ...] = ()


class Always(NamedTuple):
    """`#always given => alternative \\/ ...;`, or `#injective` with one given event.

    The events of a side are a set, so two of them may be the same event. With `injective`, no
    occurrence of an event serves two occurrences of the given one.
    """

    given: tuple[Call, ...]
    alternatives: tuple[Alternative, ...]
    injective: bool = False
    at: Position | None = None

    def events(self) -> tuple[Call, ...]:
        return (*self.given, *[event for each in self.alternatives for event in each.events])

    def as_implication(self) -> Implication:
        def side(events: tuple[Call, ...], order: tuple[tuple[int, int], ...] = ()) -> Situation:
            occurrences = tuple([Occurrence(event, None, self.injective) for event in events])
            left = len(self.given)
            return Situation(
                occurrences, tuple([Precedence(left + i, left + j, True) for i, j in order])
            )

        return Implication(
            side(self.given), tuple([side(*each) for each in self.alternatives]), self.at
        )


class Reachable(NamedTuple):
    """`#reachable Q;`"""

    name: str
    at: Position | None = None


class Query(NamedTuple):
    """All of these implications hold."""

    parts: tuple[Implication, ...]
    at: Position | None = None


class Undecided(NamedTuple):
    """`#undecided "reason";` keeps the place of a claim that a model cannot state."""

    reason: str
    at: Position | None = None


Property = NeverCall | NeverLimit | DepthAtMost | NeverAny | Always | Reachable | Query | Undecided


class Rule(NamedTuple):
    """The intruder gets the conclusion from the premises, if the condition is met."""

    premises: tuple[Term, ...]
    conclusion: Term
    verb: str = "rule"  # how a derivation names this step
    at: Position | None = None
    condition: Condition = NO_CONDITION  # has no rows


class Equation(NamedTuple):
    """The two are one message, whatever the values of their variables."""

    left: Term
    right: Term
    at: Position | None = None


class Invariant(NamedTuple):
    """A union of limits that is claimed to be inductive, exactly or in its folding."""

    limits: tuple[Limit, ...]
    folded: bool = False


class GuardedText(NamedTuple):
    """What stands between the braces of `#guarded { ... };`, and where it starts."""

    text: str
    at: Position | None = None


class Model(NamedTuple):
    """A model as read from a file. Its fields are not part of the public API."""

    source: Source
    limits: tuple[Limit, ...]  # the file's limit: the members of a union, or just one
    definitions: Mapping[str, Definition]  # with `Secret`, whether built in or the user's
    globals: tuple[str, ...] = ()
    properties: tuple[Property, ...] = ()
    size: int | None = None
    functions: tuple[tuple[str, int], ...] = ()  # each `#fun` with its arity
    rules: tuple[Rule, ...] = ()
    folded: bool = False  # `#folded;`: the limit is meant as a folded invariant
    further_invariants: tuple[Invariant, ...] = ()  # `#invariant exact L;`, `#invariant folded L;`
    marker: str | None = None  # a call that only records what is sent, so `size` passes it over
    private: tuple[str, ...] = ()  # the `functions` that the intruder cannot apply
    later: tuple[Sent, ...] = ()  # `#later <M, N>;`
    guarded: tuple[GuardedText, ...] = ()
    unasked: tuple[Property, ...] = ()  # stated in the file, but left out of this question
    origin: object = None  # if it was translated from another notation, the way back
    data: tuple[str, ...] = ()  # the public `functions` that anyone can take apart, like a pair
    equations: tuple[Equation, ...] = ()
    restrictions: tuple[Implication, ...] = ()  # only traces that always meet these count

    @property
    def states_invariant(self) -> bool:
        """Is it marked as a certificate? One with only an exact limit looks like any model."""
        return bool(self.guarded or self.folded or self.further_invariants)

    def definition_of(self, call: Call) -> Definition | None:
        """None for a call that never moves: it has no definition, or none of its arity."""
        definition = self.definitions.get(call.name)
        return definition if definition and len(definition.params) == len(call.args) else None

    def continuations(self) -> list[Limit]:
        return [action.then for action in self.actions()]

    def actions(self) -> list[Action]:
        return [action for each in self.definitions.values() for action in each.actions]

    def without_size_bounds(self) -> Model:
        def lifted(action: Action) -> Action:
            return action._replace(variables=tuple(v._replace(size=None) for v in action.variables))

        definitions = {
            name: definition._replace(actions=tuple(map(lifted, definition.actions)))
            for name, definition in self.definitions.items()
        }
        return self._replace(definitions=definitions, size=None)


def callees(model: Model) -> dict[str, list[str]]:
    """For each defined process, those that its actions call."""
    return {
        name: [call.name for action in definition.actions for call in action.then.all_calls()]
        for name, definition in model.definitions.items()
    }


def recursive_calls(model: Model) -> set[tuple[str, str]]:
    """Each process, with each one that it calls and that leads back to it."""
    calls = callees(model)
    group = strong_components(calls)
    return {(one, other) for one in calls for other in calls[one] if group[one] == group[other]}


def repeating(model: Model) -> set[str]:
    """The processes that call themselves, directly or not."""
    return {caller for caller, _ in recursive_calls(model)}


def named_calls(wanted: Property) -> list[Call]:
    """The calls that the property writes out, on either side."""
    if isinstance(wanted, Query):
        return [event for part in wanted.parts for event in part.events()]
    if isinstance(wanted, Always):
        return list(wanted.events())
    return wanted.limit.all_calls() if isinstance(wanted, NeverLimit | NeverAny) else []


def watched_calls(wanted: Property) -> set[str]:
    """The processes whose presence can make a state a witness."""
    if isinstance(wanted, NeverCall | Reachable):
        return {wanted.name}
    if isinstance(wanted, Always):
        return {event.name for event in wanted.given}
    if isinstance(wanted, Query):
        return {event.name for part in wanted.parts for event in part.given.events()}
    return set() if isinstance(wanted, DepthAtMost | Undecided) else called([wanted.limit])
