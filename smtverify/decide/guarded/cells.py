"""Cells: families of calls of which at most one is alive for each key, and which hold a value.

A cell lists *seats*: processes whose calls belong to it, each with a key. Count the seats of every
step. One that it makes must take the place of one that it uses up, with the same key, or else have
a key that no call has had: one that holds a name which the step itself makes. Then the calls of
one key form a single chain. Number their *positions* from 0, and count up just where a step changes
the value, ends the chain, or adds a row to one of the cell's tables. So:

1. A position has one value, and at most one step leaves it. Guards record both, under the position
   as their run, and two calls of one run in a guard are equal.
2. If each step that counts up respects a transitive relation, it holds between the values of any
   two positions, from the earlier to the later.
3. Rows stay. So one that is missing at a position was not added on the way to that position.
4. A call has one position, and its run tells it from all others. So a name fixes where it was made.
5. Positions only rise. So one that was reached before a step is no later than those of the step.

A step that breaks the count gets no rules. It becomes an *obligation*: a goal which says that it is
never taken. So does each step's duty to each relation. An obligation speaks only of the state
before its step, in which all of this still holds, by induction on the trace.
"""

from __future__ import annotations

import itertools
from collections.abc import Iterator, Sequence
from functools import cached_property

from smtverify.calculus.guarded import (
    AT_MOST,
    DISTINCT,
    GLOBAL_MARK,
    PARTS,
    Cell,
    GuardedRule,
    Seat,
    Signature,
)
from smtverify.calculus.model import Model
from smtverify.calculus.shared_terms import (
    VARIABLE,
    Parts,
    Term,
    substituting,
    subterms,
    unused_variables,
)
from smtverify.calculus.terms import DH, NEXT, NOUGHT
from smtverify.decide.guarded.rules import covers, instances, joined, renamed_apart
from smtverify.decide.guarded.unification import unify
from smtverify.errors import UndecidedError
from smtverify.intruder.primitives import Theory
from smtverify.support.budget import Budget
from smtverify.support.tuples import NamedTuple

SEATED = "@in"  # in the place of a run: that run, and the position and value for each seat
# After a cell's name, in guards. A *place* is a key and a position.
HOLDS = ".holds"  # of a place, and its value
LEAVES = ".leaves"  # of a place, and the runs of the step that leaves it
STANDS = ".stands"  # of a run that makes names, and its place
ADDS = ".adds"  # of a place and a row together: it was added by the step that led there
LACKS = ".lacks"  # of a place and a pattern together: at some time there, no row matched
NOW = ".now"  # of a moment and a place together: it was there just before that step, or just after
WAS = ".was"  # of the same: it had been there before that step
STARTED = ".started"  # of a key: no guard, but a fact that the first step of its chain makes
PLACE = "@place"
UNSET = "@unset"  # the value of a seat that has none of its own, at the start of a chain


class Step(NamedTuple):
    """A whole step. The premises of its rule start with the calls that move."""

    rule: GuardedRule  # its fact groups what it makes, and then the rows that it finds missing
    movers: int
    replicated: frozenset[int]  # places among what it makes
    fresh: int | None  # the symbols of the names that it makes; None for the top level, made once


class _Sitting(NamedTuple):
    """A call in one of its seats."""

    cell: Cell
    at: int  # among the calls that move, or among what is made
    key: Term
    value: Term | None


class Cells:
    def __init__(
        self, cells: Sequence[Cell], model: Model, theory: Theory, signature: Signature
    ) -> None:
        self.cells = tuple(cells)
        self._make = signature.term
        self._seats: dict[str, list[tuple[Cell, Seat]]] = {}
        if len({cell.name for cell in cells}) < len(cells):
            raise UndecidedError("two cells of the invariant have one name")
        plain = theory.arities.keys() - {DH, *signature.reductions}
        for cell, seat in [(each, seat) for each in cells for seat in each.seats]:
            process, params = seat.call.head.name, seat.call.parts
            arity = len(model.definitions[process].params) if process in model.definitions else None
            own = subterms(seat.key, *filter(None, [seat.value]))
            if (
                arity != len({each for each in params if each.head is VARIABLE})
                or arity != len(params)
                or any(t.variables & ~seat.call.variables for t in own)
                or not all(
                    t.head is VARIABLE
                    or t.head.name in (PARTS, *plain)
                    or t.head.name[0] == GLOBAL_MARK
                    for t in own
                )
            ):
                raise UndecidedError(
                    f"the cell {cell.name} has a seat that is no plain call of a process"
                )
            self._seats.setdefault(process, []).append((cell, seat))

    def _sittings(self, calls: Parts) -> list[_Sitting]:
        found = []
        for at, call in enumerate(calls):
            for cell, seat in self._seats.get(call.head.name, ()):
                if len(call.parts) == len(seat.call.parts) + 1:  # or it never moves
                    pairs = zip(seat.call.parts, call.parts[1:], strict=True)
                    instance = substituting({param.variables: value for param, value in pairs})
                    found.append(
                        _Sitting(cell, at, instance(seat.key), seat.value and instance(seat.value))
                    )
        return found

    def tracked(self, step: Step) -> tuple[list[GuardedRule], list[GuardedRule]]:
        """The step's rules, with positions in its calls and guard; and its obligations."""
        rule, make = step.rule, self._make
        made, missing = rule.fact.parts
        taken, given = self._sittings(rule.premises[: step.movers]), self._sittings(made.parts)
        unused = unused_variables(rule.variables())
        before = [(next(unused), each.value or next(unused)) for each in taken]
        premises = self._seated(rule.premises, taken, before)
        heirs = _heirs(taken, given)
        if (cell := _miscounted(step, given, heirs)) is not None:
            return [], [GuardedRule(make(count_of(cell)), premises, (), rule.conditions)]

        rules, obligations = [], []
        premises += self._started(taken)
        started = self._started([new for at, new in enumerate(given) if at not in heirs])
        held = tuple(
            [
                make(old.cell.name + HOLDS, make(PLACE, old.key, position), value)
                for old, (position, value) in zip(taken, before, strict=True)
            ]
        )
        who = make(
            PARTS, *[make(f"@{c.head.name}", c.parts[0]) for c in rule.premises[: step.movers]]
        )
        for leaving in itertools.product((False, True), repeat=len(taken)):
            after = [(make(str(NOUGHT[0])), each.value or make(UNSET)) for each in given]
            guard, conditions, equations, duties = [*rule.guard, *held], [*rule.conditions], [], []
            for old, (position, value), heir, leaves in zip(
                taken, before, heirs, leaving, strict=True
            ):
                name, place = old.cell.name, make(PLACE, old.key, position)
                rows = [row for row in made.parts if row.head.name in old.cell.tables]
                lacking = [row for row in missing.parts if row.head.name in old.cell.tables]
                if step.fresh:
                    guard.append(
                        make(name + STANDS, make(PARTS, who.parts[old.at], old.key), position)
                    )
                guard += [make(name + LACKS, make(PARTS, place, row)) for row in lacking]
                guard += [make(name + LEAVES, place, who)] * leaves
                if not leaves and (heir is None or rows):
                    break
                if heir is None:
                    continue
                onward = make(PLACE, old.key, make(NEXT, position) if leaves else position)
                after[heir] = onward.parts[1], given[heir].value or value
                guard += [
                    make(name + ADDS, make(PARTS, onward, make(r.head.name, *r.parts[1:])))
                    for r in rows
                ]
                equations += [] if leaves else [(after[heir][1], value)]
                conditions += [make(DISTINCT, after[heir][1], value)] if leaves and not rows else []
                duties += [(old.cell, value, after[heir][1])] * leaves
            else:
                for new, (position, value) in zip(given, after, strict=True):
                    guard.append(make(new.cell.name + HOLDS, make(PLACE, new.key, position), value))
                fact = make(
                    PARTS, make(PARTS, *self._seated(made.parts, given, after), *started), missing
                )
                whole = GuardedRule(fact, premises, tuple(guard), tuple(conditions))
                goals = [
                    GuardedRule(
                        make(duty_of(cell, number), one, other), premises, held, whole.conditions
                    )
                    for cell, one, other in duties
                    for number in range(len(cell.relations))
                ]
                for values in unify(equations):
                    rules += instances(whole, values, 0)
                    obligations += [each for goal in goals for each in instances(goal, values, 0)]
        return rules, obligations

    def _started(self, sittings: list[_Sitting]) -> Parts:
        """Each chain has had a start, which shows what the parts of its key have in common."""
        compound = [s for s in sittings if s.key.head.name == PARTS and len(s.key.parts) > 1]
        listed = [s for s in compound if all(seat.key.head is s.key.head for seat in s.cell.seats)]
        return tuple([self._make(s.cell.name + STARTED, s.key) for s in listed])

    def _seated(
        self, calls: Parts, sittings: list[_Sitting], states: list[tuple[Term, Term]]
    ) -> Parts:
        """Each call with the position, and any value that it does not hold itself, in its run."""
        found = list(calls)
        for at in {each.at for each in sittings}:
            own = [
                s[: 1 if each.value else 2]
                for each, s in zip(sittings, states, strict=True)
                if each.at == at
            ]
            run = self._make(SEATED, calls[at].parts[0], *itertools.chain(*own))
            found[at] = calls[at].head(run, *calls[at].parts[1:])
        return tuple(found)

    def duties(self) -> Iterator[GuardedRule]:
        """The alternatives by which the obligations to relations are served."""
        for cell in self.cells:
            for number, relation in enumerate(cell.relations):
                for way in relation:
                    yield GuardedRule(
                        self._make(duty_of(cell, number), *way.fact.parts),
                        conditions=way.conditions,
                    )

    def intransitive(self, budget: Budget) -> Cell | None:
        """A cell with a relation that is not seen to be transitive, if there is one."""
        return next(
            (c for c in self.cells if not all(is_transitive(r, budget) for r in c.relations)), None
        )

    @cached_property
    def _earlier(self) -> dict[str, list[GuardedRule]]:
        """For each cell, the ways in which two values can be in all of its relations."""
        found = {}
        for cell in self.cells:
            ways = [GuardedRule(self._make(PARTS, *itertools.islice(unused_variables(0), 2)))]
            for relation in cell.relations:
                pairs = itertools.product(ways, map(renamed_apart, relation))
                ways = [each for a, b in pairs for each in joined(a, b, [(b.fact, a.fact)])]
            found[cell.name] = list(map(renamed_apart, ways))
        return found

    @cached_property
    def heads(self) -> list[str]:
        """Of all that guards say about cells."""
        return [
            cell.name + kind
            for cell in self.cells
            for kind in (HOLDS, LEAVES, STANDS, ADDS, LACKS, NOW, WAS)
        ]

    def dated(self, guard: Parts, moment: Term, kind: str) -> Parts:
        """For each place in the guard, the fact of that `kind`: `NOW` or `WAS`."""
        names = {cell.name + HOLDS: cell.name + kind for cell in self.cells}
        places = [fact for fact in guard if fact.head.name in names and len(fact.parts) == 2]
        make = self._make
        return tuple([make(names[f.head.name], make(PARTS, f.parts[0], moment)) for f in places])

    def comparisons(self, one: Term, other: Term) -> list[GuardedRule] | None:
        """What two facts of a guard imply: rules whose facts group pairs that are then equal.

        None unless they are two values of one cell, a row that it lacks and one that it adds, or
        its past and present at one moment.
        """
        make, name = self._make, one.head.name.rpartition(".")[0]
        kinds = (one.head.name, other.head.name, len(one.parts), len(other.parts))
        is_of_rows = kinds == (name + LACKS, name + ADDS, 1, 1)
        is_of_time = kinds == (name + WAS, name + NOW, 1, 1)
        if name not in self._earlier or not (
            is_of_rows or is_of_time or kinds == (name + HOLDS, name + HOLDS, 2, 2)
        ):
            return None
        sides = [
            each.parts[0].parts if len(each.parts) == 1 else each.parts for each in (one, other)
        ]
        if not all(len(s) == 2 and s[0].head.name == PLACE and len(s[0].parts) == 2 for s in sides):
            return None
        ((key, first), (same_key, second)), (value, later) = (
            [s[0].parts for s in sides],
            [s[1] for s in sides],
        )
        if key is not same_key:  # then first by whether the chain is one
            apart = GuardedRule(make(PARTS), conditions=(make(DISTINCT, key, same_key),))
            return [GuardedRule(make(PARTS, key, same_key)), apart]
        if is_of_time:
            since = GuardedRule(make(PARTS), conditions=(make(AT_MOST, first, second),))
            return [since] if value is later else None
        if is_of_rows:
            either = make(AT_MOST, make(NEXT, first), second), make(DISTINCT, later, value)
            return [GuardedRule(make(PARTS), conditions=(each,)) for each in either]
        ways = [GuardedRule(make(PARTS, first, second))]
        for low, high, values in ((first, second, (value, later)), (second, first, (later, value))):
            order = make(AT_MOST, make(NEXT, low), high)
            for way in self._earlier[name]:
                fact = make(PARTS, way.fact, make(PARTS, *values))
                ways.append(GuardedRule(fact, conditions=(order, *way.conditions)))
        return ways


def count_of(cell: Cell) -> str:
    return f"<{cell.name} count>"


def duty_of(cell: Cell, relation: int) -> str:
    return f"<{cell.name} {relation}>"


def _heirs(taken: list[_Sitting], given: list[_Sitting]) -> list[int | None]:
    """For each seat that is used up, the one that takes its place, if any does."""
    heirs: list[int | None] = []
    for old in taken:
        alike = [n for n, new in enumerate(given) if new.cell is old.cell and new.key is old.key]
        heirs.append(next((number for number in alike if number not in heirs), None))
    return heirs


def _miscounted(step: Step, given: list[_Sitting], heirs: list[int | None]) -> Cell | None:
    """A cell of which the step may leave two calls alive with one key."""
    started = [new for number, new in enumerate(given) if number not in heirs]
    faulty = [new for new in given if new.at in step.replicated]
    if step.fresh is not None and started:
        # The head does not make a name new: a call that moves may hold an older one of its `new`.
        held = set(subterms(*step.rule.premises))
        for new in started:
            if not any(t.head.bit & step.fresh and t not in held for t in subterms(new.key)):
                faulty.append(new)
    pairs = itertools.combinations(started, 2)
    faulty += [
        one for one, other in pairs if one.cell is other.cell and unify([(one.key, other.key)])
    ]
    return faulty[0].cell if faulty else None


def is_transitive(relation: Sequence[GuardedRule], budget: Budget) -> bool:
    """Is each way to chain two of its alternatives an instance of one?"""
    for first, second in itertools.product(relation, map(renamed_apart, relation)):
        budget.tick()
        (low, middle), (same, high) = first.fact.parts, second.fact.parts
        ends = first._replace(fact=first.fact.head(low, high))
        both = ends._replace(conditions=first.conditions + second.conditions)
        chains = [each for values in unify([(same, middle)]) for each in instances(both, values, 0)]
        if not all(any(covers(way, chain, budget) for way in relation) for chain in chains):
            return False
    return True
