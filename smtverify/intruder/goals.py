"""All the ways in which the intruder can derive messages that hold variables.

A variable that the intruder may choose freely is left open, and is looked at again only if a
later match gives it a value.
"""

from __future__ import annotations

import itertools
from collections.abc import Iterator, Mapping
from typing import NamedTuple

from smtverify.calculus.terms import (
    ANY,
    NAME_OR_ANY,
    PAIR,
    XOR,
    Compound,
    Term,
    has_wildcard,
    is_variable,
    replace_wildcards,
    substitute,
    variables,
    xor,
)
from smtverify.calculus.tree import Copy, Tree, binder_of, deepest, placements, with_ancestors
from smtverify.calculus.unify import (
    Values,
    bind,
    cancellations,
    lone_variables,
    require_outgrown,
    unify,
)
from smtverify.errors import UndecidedError
from smtverify.intruder.knowledge import Knowledge

# A wildcard can be filled by a message with a wildcard, and so on without end.
_GENERATIONS_FOLLOWED = 2
_GENERATIONS_ALLOWED = 6
_LISTED_NAMES_AND_SUMS = "a wildcard that lists names meets a sum"


class Goal(NamedTuple):
    """The term is built from derivable messages and the `extra` names."""

    term: Term
    extra: tuple[str, ...] = ()
    generation: int = 0


class Branch(NamedTuple):
    """A partial solution."""

    values: Values
    open: Mapping[str, Goal]  # the variables that the intruder may still choose
    copies: frozenset[Copy] = frozenset({()})
    intruder_names: int = 0
    relaxed: bool = False  # a goal was dropped, so there may be no such solution

    def using(self, copy: Copy) -> Branch:
        if copy in self.copies:
            return self
        return self._replace(copies=self.copies | with_ancestors([copy]))

    def as_wildcards(self) -> dict[str, Term]:
        return {name: (ANY, *goal.extra) for name, goal in self.open.items()}


START = Branch({}, {})


class GoalSolver:
    """With `in_copies` false, every template is taken in its first copy."""

    def __init__(
        self,
        knowledge: Knowledge,
        in_copies: bool = True,
        facts_have_variables: bool = False,
        numbers: Iterator[int] | None = None,
    ) -> None:
        self.knowledge = knowledge
        self.tree = knowledge.tree
        self._in_copies = in_copies and bool(self.tree.limit.blocks)
        self._facts_have_variables = facts_have_variables
        self._numbers = numbers or itertools.count()

    def fresh_variable(self) -> str:
        return f"?any#{next(self._numbers)}"

    def open_wildcards(self, term: Term, generation: int = 0) -> tuple[Term, list[Goal]]:
        """Put a variable in the place of each wildcard, with the goal that says what it holds."""
        goals: list[Goal] = []

        def variable(wildcard: Compound) -> Term:
            assert wildcard[0] != NAME_OR_ANY
            if len(wildcard) > 1 and self._hidden_summands():  # its names could cancel there
                raise UndecidedError(_LISTED_NAMES_AND_SUMS)
            goals.append(Goal(self.fresh_variable(), wildcard[1:], generation))
            return goals[-1].term

        return replace_wildcards(term, variable), goals

    def instances(
        self, template: Term, branch: Branch, start: Copy = ()
    ) -> Iterator[tuple[Term, Branch]]:
        """The template in each copy that is in use, and in new ones."""
        if not self._in_copies:
            yield template, branch
            return
        for copy in placements(self.tree.home_of(template), branch.copies, start):
            renaming = self.tree.renaming(copy)
            yield substitute(template, renaming) if renaming else template, branch.using(copy)

    def equate(
        self, equations: list[tuple[Term, Term]], goals: list[Goal], branch: Branch
    ) -> Iterator[Branch]:
        for values in unify(equations, branch.values):
            yield from self._resume(values, goals, branch)

    def solve(self, goals: list[Goal], branch: Branch) -> Iterator[Branch]:
        self.knowledge.budget.tick(3)
        simplified = self._simplify(goals, branch)
        if simplified is None:
            return
        hard, branch = simplified
        if not hard:
            yield branch
            return
        # Sums branch the most, so other goals get the chance to fix their variables first.
        goal = next((each for each in hard if each.term[0] != XOR), hard[0])
        rest = [each for each in hard if each is not goal]
        if goal.generation > _GENERATIONS_FOLLOWED and self._all_open(goal.term, branch):
            yield from self.solve(rest, branch._replace(relaxed=True))
        elif goal.generation > _GENERATIONS_ALLOWED:
            raise UndecidedError("wildcards can be filled with one another without end")
        elif goal.term[0] == XOR:
            yield from self._solve_sum(goal, rest, branch)
        else:
            yield from self.solve([goal._replace(term=p) for p in goal.term[1:]] + rest, branch)
            yield from self._replay(goal, rest, branch)

    def _resume(self, values: Values, goals: list[Goal], branch: Branch) -> Iterator[Branch]:
        """Go on with more values, which may wake the goals of open variables."""
        woken = [goal for name, goal in branch.open.items() if name in values]
        still_open = {name: goal for name, goal in branch.open.items() if name not in values}
        return self.solve(goals + woken, branch._replace(values=values, open=still_open))

    def _simplify(self, goals: list[Goal], branch: Branch) -> tuple[list[Goal], Branch] | None:
        """Settle the goals that need no choice. None if one of them cannot be met."""
        pending = [goal._replace(term=substitute(goal.term, branch.values)) for goal in goals[::-1]]
        left_open = dict(branch.open)
        hard = []
        while pending:
            goal = pending.pop()
            term = goal.term
            if isinstance(term, str):
                if term[0] == "?":
                    left_open[term] = _both(goal, left_open.get(term))
                elif term not in goal.extra and not self.knowledge.derivable(term):
                    return None
            elif term[0] == PAIR:
                pending += [goal._replace(term=term[2]), goal._replace(term=term[1])]
            else:
                hard.append(goal)
        branch = branch._replace(open=left_open)
        unsettled = []
        for goal in hard:
            unknowns = variables(goal.term)
            chosen = all(name in left_open and not left_open[name].extra for name in unknowns)
            if chosen and self.knowledge.derivable(goal.term):
                continue
            if not (unknowns or goal.extra or self._facts_have_variables):
                return None
            unsettled.append(goal)
        return unsettled, branch

    @staticmethod
    def _all_open(term: Term, branch: Branch) -> bool:
        return all(name in branch.open for name in variables(term))

    def _replay(self, goal: Goal, rest: list[Goal], branch: Branch) -> Iterator[Branch]:
        """The intruder sends a message that it has and could not have built."""
        key = goal.term[-1]
        fixed_key = isinstance(key, str) and not is_variable(key)
        for template in self.knowledge.templates_like(goal.term, fixed_key):
            yield from self._match(goal.term, template, goal.generation, rest, branch)

    def _match(
        self, term: Term, template: Term, generation: int, rest: list[Goal], branch: Branch
    ) -> Iterator[Branch]:
        forced: list[Copy] = []
        if not _may_unify(term, template, self.tree, forced):
            return
        start = deepest(forced)
        if start is None:
            return
        wild = bool(self.knowledge.wild_facts) and has_wildcard(template)
        for instance, placed in self.instances(template, branch, start):
            fillings: list[Goal] = []
            if wild:
                instance, fillings = self.open_wildcards(instance, generation + 1)
            yield from self.equate([(term, instance)], fillings + rest, placed)

    def _solve_sum(self, goal: Goal, rest: list[Goal], branch: Branch) -> Iterator[Branch]:
        total = goal.term
        chosen = [p for p in total[1:] if p in branch.open and not branch.open[p].extra]
        if chosen:
            yield from self.solve([goal._replace(term=xor([total, *chosen])), *rest], branch)
            return
        if lone := lone_variables(total):
            # The intruder sends what it likes, and the variable makes up the difference.
            name = next((each for each in lone if each not in branch.open), lone[0])
            sent = self.fresh_variable()
            later = Goal(sent, goal.extra, goal.generation + 1)
            if name in branch.open:
                woken = branch.open[name]._replace(generation=later.generation)
                branch = branch._replace(open={**branch.open, name: woken})
            values = bind(branch.values, name, xor([total, name, sent]))
            yield from self._resume(values, [later, *rest], branch)
            return
        require_outgrown(total)
        undecided = [part for part in total[1:] if not isinstance(part, str) and variables(part)]
        if goal.extra:
            raise UndecidedError(_LISTED_NAMES_AND_SUMS)
        if not undecided:
            yield from self._sum_of_open_facts(goal, rest, branch)
            return
        # A summand that no variable swallows is derivable, or cancels here or in a known sum.
        for values in cancellations(total, branch.values):
            yield from self._resume(values, [goal, *rest], branch)
        later = goal._replace(generation=goal.generation + self._facts_have_variables)
        for part in undecided if any(map(is_variable, total[1:])) else undecided[:1]:
            apart = [goal._replace(term=part), goal._replace(term=xor([total, part]))]
            yield from self.solve(apart + rest, branch)
            for hidden in self._hidden_summands():
                yield from self._match(part, hidden, goal.generation, [later, *rest], branch)

    def _sum_of_open_facts(self, goal: Goal, rest: list[Goal], branch: Branch) -> Iterator[Branch]:
        """A known sum that holds a variable may give this one, once the variable is chosen."""
        later = goal._replace(generation=goal.generation + 1)
        for hidden in self._hidden_summands():
            if variables(substitute(hidden, branch.values)):
                for part in goal.term[1:]:
                    yield from self._match(part, hidden, goal.generation, [later, *rest], branch)

    def _hidden_summands(self) -> list[Term]:
        return list(dict.fromkeys(part for each in self.knowledge.sums.values() for part in each))


def _both(goal: Goal, other: Goal | None) -> Goal:
    if other is None:
        return goal
    extra = tuple([name for name in goal.extra if name in other.extra])
    return Goal(goal.term, extra, max(goal.generation, other.generation))


def _may_unify(term: Term, template: Term, tree: Tree, forced: list[Copy]) -> bool:
    """A quick look at the shapes, which also collects the copies that the term's names fix."""
    if term[0] in ("?", XOR) or template[0] in ("?", XOR, ANY):
        return True
    if isinstance(term, str):
        forced.append(tree.copy_of(term))
        return binder_of(term) == template
    if isinstance(template, str) or term[0] != template[0] or len(term) != len(template):
        return False
    return all(_may_unify(term[at], template[at], tree, forced) for at in range(1, len(term)))
