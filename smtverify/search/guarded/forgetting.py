"""Making a rule simpler and more general, so that saturation ends. The result covers the rule."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from functools import cache

from smtverify.calculus.guarded import FIRES, GuardedRule, gives, grouped, is_message
from smtverify.calculus.shared_terms import (
    VARIABLE,
    Parts,
    Term,
    bits,
    unused_variables,
    variable_of,
    variables_in,
)
from smtverify.decide.guarded.derived import Derived
from smtverify.decide.guarded.index import FactIndex
from smtverify.decide.guarded.rules import covers, matches, recipes, renamed_apart
from smtverify.decide.guarded.selection import Selection
from smtverify.decide.guarded.steps import ModelRules
from smtverify.decide.guarded.unification import unify
from smtverify.search.guarded.crowds import Crowds
from smtverify.search.guarded.precision import Precision
from smtverify.support.budget import Budget

# With the least room: a guard keeps the calls of so many runs, a name inside so many others becomes
# a variable, and so does a part this far below the tallest message of the model.
_RUNS, _NAMES, _GROWTH = 4, 1, 4
_PLACES = 8  # of cells, which count as runs
_CROWD = 24


class Certainties:
    """What the intruder has by rules that ask for nothing."""

    def __init__(self) -> None:
        self._rules: FactIndex[Derived] = FactIndex()
        self._found: dict[Term, Derived] = {}
        self._lacking: set[Term] = set()  # until the next rule

    def add(self, derived: Derived) -> None:
        self._rules.add(derived.rule.fact, derived)
        self._lacking.clear()

    def rule_for(self, fact: Term) -> Derived | None:
        if fact not in self._found and fact not in self._lacking:
            for each in self._rules.more_general(fact):
                if gives(each.rule.fact, fact) and matches(each.rule.fact, fact, {}):
                    self._found[fact] = each
                    break
            else:
                self._lacking.add(fact)
        return self._found.get(fact)

    def can_build(
        self, fact: Term, known: dict[Term, bool], also: Callable[[Term], bool] | None = None
    ) -> bool:
        """From parts that are certain, `also` had, or true in `known`, which gains the answers."""
        for parts in recipes(fact.parts[0]):
            for part in parts:
                if (is_had := known.get(inner := fact.head(part))) is None:
                    is_had = known[inner] = part.head is not VARIABLE and (
                        self.rule_for(inner) is not None
                        or self.can_build(inner, known, also)
                        or bool(also and also(inner))
                    )
                if not is_had:
                    break
            else:
                return True
        return False


class Forgetting:
    def __init__(
        self,
        model: ModelRules,
        selection: Selection,
        precision: Precision,
        recorded: Iterable[Term],
        roles: int,
    ) -> None:
        """A guard keeps only the events that may match one of the `recorded` patterns."""
        self.certain = Certainties()
        self.cuts = 0  # how many rules grew too large
        self.stand_ins: dict[GuardedRule, dict[Term, Term]] = {}  # what was cut off a rule
        self._model = model
        self._crowds = Crowds(_CROWD * precision.room**6)
        self._selection = selection
        self._unlimited = Budget()  # for small tests, in the midst of a step that cannot be stopped
        self._fires = {name + FIRES for name in precision.fires}
        self._fires.update(model.cells.heads if precision.has_cells else ())
        self._patterns: dict[str, list[Term]] = {}
        for event in dict.fromkeys(recorded):
            pattern = renamed_apart(GuardedRule(event)).fact
            self._patterns.setdefault(event.head.name, []).append(pattern)
        self._is_recorded = cache(self._may_matter)
        self._shapes: dict[Term, tuple[int, int]] = {}
        self._most_runs = (
            _RUNS + 2 * max(0, roles - 3) + _PLACES * precision.has_cells
        ) * precision.room
        self._most_names = _NAMES + precision.room - 1
        self._tallest = _tallest_written(model) + _GROWTH * precision.room**2

    def _may_matter(self, call: Term) -> bool:
        if call.head.name in self._fires:
            return True
        patterns = self._patterns.get(call.head.name, ())
        return any(unify([(call, p)]) for p in patterns) and call not in self._model.always_present

    def generalised(self, rule: GuardedRule) -> GuardedRule:
        fact, premises, guard, conditions = rule
        if guard:
            guard = tuple(filter(self._is_recorded, guard))
        chosen, alone = self._needed(premises) if premises else ((), ())
        used = variables_in((fact, *chosen))
        if premises:
            watched = used | variables_in(guard) if self._fires else used
            premises = (*chosen, *[each for each in alone if each.variables & watched])
        if len(guard) > 1:
            guard = self._of_fewer_runs(guard, fact, premises)
        if conditions:
            used |= variables_in(guard)
            conditions = tuple([each for each in conditions if not each.variables & ~used])
        general = GuardedRule(fact, premises, guard, conditions)
        return self._cut(general, rule) if self._is_overgrown(general) else general

    def _needed(self, premises: Parts) -> tuple[list[Term], list[Term]]:
        """Those that the others and the certain rules do not give: to select, and to leave."""
        chosen: list[Term] = []
        alone: list[Term] = []
        known = dict.fromkeys(premises, True)
        certain, is_left_alone = self.certain, self._selection.is_left_alone
        for premise in premises:
            is_compound = premise.head.phase >= 0 and premise.symbols
            if is_compound and (certain.rule_for(premise) or certain.can_build(premise, known)):
                continue
            (alone if is_left_alone(premise) else chosen).append(premise)
        return chosen, alone

    def _of_fewer_runs(self, guard: Parts, fact: Term, premises: Parts) -> Parts:
        """Drop each run that another can stand in for. Of too many, keep those that share most
        variables with the fact and its premises."""
        runs: dict[Term, list[Term]] = {}
        for call in guard:
            runs.setdefault(_origin(call.parts[0]), []).append(call)
        if len(runs) == 1:
            return guard
        used = fact.variables | variables_in(premises)
        held = {run: variables_in(calls) for run, calls in runs.items()}
        for run in [run for run in runs if run.variables & ~used][::-1]:
            others = tuple([call for call in guard if call not in runs[run]])
            if {call.head for call in others}.issuperset([call.head for call in runs[run]]):
                fixed = used | variables_in(others)
                shared = grouped(fact, *map(variable_of, bits(held[run] & fixed)))
                own = GuardedRule(shared, (), tuple(runs[run]))
                if covers(own, GuardedRule(shared, (), others), self._unlimited):
                    guard = others
                    del runs[run]
        if len(open_runs := [run for run in runs if run.variables]) <= self._most_runs:
            return guard
        self.cuts += 1
        open_runs.sort(
            key=lambda r: -(held[r] & used).bit_count() - (held[r] & fact.variables).bit_count()
        )
        dropped = open_runs[self._most_runs :]
        return tuple([call for call in guard if _origin(call.parts[0]) not in dropped])

    def _shape(self, term: Term) -> tuple[int, int]:
        """Its height, with names as leaves; and how often a name lies within one of its kind."""
        if not term.parts:
            return 1, 0
        if (shape := self._shapes.get(term)) is None:
            height = names = 0
            for part in term.parts:
                own, inner = self._shape(part)
                height, names = max(height, own), max(names, inner)
            if term.head.is_name:
                height, names = max(0, height - self._tallest), names + _holds_its_kind(term)
            shape = self._shapes[term] = height + 1, names
        return shape

    def _is_overgrown(self, rule: GuardedRule) -> bool:
        for term in (rule.fact, *rule.premises):
            height, names = self._shape(term)
            if height > self._tallest + 1 or names > self._most_names:
                return True
        return False

    def _cut(self, rule: GuardedRule, exact: GuardedRule) -> GuardedRule:
        self.cuts += 1
        unused = unused_variables(exact.variables())
        replaced: dict[Term, Term] = {}

        @cache
        def cut(term: Term, depth: int, names: int) -> Term:
            height, inner = self._shape(term)
            if depth + height <= self._tallest + 1 and names + inner <= self._most_names:
                return term
            is_name = term.head.is_name
            if depth >= self._tallest or (is_name and names + inner > self._most_names and names):
                return replaced.get(term) or replaced.setdefault(term, next(unused))
            depth, names = 1 if is_name else depth + 1, names + (is_name and _holds_its_kind(term))
            return term.head(*[cut(part, depth, names) for part in term.parts])

        premises, guard = [tuple(dict.fromkeys([cut(t, 0, 0) for t in part])) for part in rule[1:3]]
        fact = cut(rule.fact, 0, 0)
        self.stand_ins[exact] = {stand_in: part for part, stand_in in replaced.items()}
        return GuardedRule(fact, premises, guard, rule.conditions)

    def with_crowd(self, derived: Derived) -> GuardedRule:
        """For a rule that is about to be kept."""
        rule, exact = derived.rule, derived.exact
        if found := self._crowds.joined(rule, derived.parent, rule.variables() | exact.variables()):
            self.cuts += 1
            self.stand_ins[exact] = self.stand_ins.get(exact, {}) | found[1]
        return found[0] if found else rule


def _tallest_written(model: ModelRules) -> int:
    """The height of the tallest fact when each process is run once, and each input is a name."""
    passed: dict[tuple[object, int], int] = {}
    tallest = 0
    for fact, premises, _, _ in [step.rule for step in model.steps]:  # mostly in run order
        heights = {
            argument: passed.get((call.head, at), 1)
            for call in premises
            if not is_message(call)
            for at, argument in enumerate(call.parts)
            if argument.head is VARIABLE
        }
        tallest = max(tallest, *[_height(each, heights) for each in (fact, *premises)])
        for at, argument in enumerate(() if is_message(fact) else fact.parts):
            passed[fact.head, at] = max(passed.get((fact.head, at), 1), _height(argument, heights))
    return tallest


def _holds_its_kind(name: Term) -> bool:
    return any(part.symbols & name.head.bit for part in name.parts)


def _height(term: Term, heights: dict[Term, int]) -> int:
    if term not in heights:
        parts = () if term.head.is_name else term.parts
        heights[term] = 1 + max([_height(part, heights) for part in parts], default=0)
    return heights[term]


def _origin(run: Term) -> Term:
    """The run without the call sites around it."""
    while len(run.parts) == 1:
        run = run.parts[0]
    return run
