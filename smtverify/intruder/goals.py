"""All the ways in which the intruder can derive messages that hold variables.

The solver is *complete*: unless it raises `UndecidedError`, each solution lies in a branch that it
yields, up to a renaming of copies. That is what post-hat needs, and so every `holds`. It is *sound*
for each branch that is not `approximate`: all that lies in it is a solution.

Completeness rests on saturation. Whatever taking messages apart gives is already a fact, so a
derivation can end in only three ways: by a constructor, in a fact, or in a sum. The solver tries
each. A goal that is just a variable is left open, and is woken if the variable gets a value.
"""

from __future__ import annotations

import itertools
from collections.abc import Iterable, Iterator

from smtverify.calculus.terms import (
    DH,
    NAME_OR_ANY,
    PAIR,
    PUB,
    WILDCARD,
    WILDCARD_HEADS,
    XOR,
    Compound,
    Term,
    constructors,
    has_wildcard,
    is_public_key,
    is_variable,
    replace_wildcards,
    shapes,
    substitute,
    variables,
)
from smtverify.calculus.tree import Copy, Tree, deepest, placements
from smtverify.calculus.unify import Values, unify
from smtverify.errors import UndecidedError
from smtverify.intruder.branches import DERIVABLE, START, Branch, Goal
from smtverify.intruder.knowledge import Knowledge
from smtverify.intruder.sum_goals import solve_sum

__all__ = ["DERIVABLE", "START", "Branch", "Goal", "GoalSolver"]

# A wildcard can be filled by a message with a wildcard, and so on without end. Beyond the first
# depth a goal is dropped if that leaves no variable without a goal; beyond the second, we give up.
_DEPTH_FOLLOWED = 2
_DEPTH_ALLOWED = 6
_ENDLESS_FILLING = (
    "a message with a wildcard can be the value of another wildcard, and so on without end; try a"
    " size bound on what is received, such as `(x : size 1)`, so that no wildcard is needed"
)


class GoalSolver:
    """With `in_copies` false, every fact is taken in the first copy of its block.

    `facts_have_variables` is for the attack search, whose facts hold the intruder's open choices.
    A value for one of those can unlock more facts, so in that use the solver is not complete.
    """

    def __init__(
        self,
        knowledge: Knowledge,
        in_copies: bool = True,
        facts_have_variables: bool = False,
        numbers: Iterator[int] | None = None,
    ) -> None:
        self.knowledge = knowledge
        self.tree = knowledge.tree
        self.facts_have_variables = facts_have_variables
        self._in_copies = in_copies and bool(self.tree.limit.blocks)
        self._numbers = numbers or itertools.count()
        self._intersecting: list[set[Compound]] = []  # what `_common_member` is in the midst of

    @property
    def sees_more_than_derivable(self) -> bool:
        """Can a message with no variable be derived, though `Knowledge.derivable` says no?"""
        return self.facts_have_variables or self.knowledge.has_wild_sum

    def fresh_variable(self) -> str:
        return f"?any#{next(self._numbers)}"

    def as_public_keys(self, shares: Iterable[Term]) -> list[tuple[Term, Term]]:
        """Equations which say that each of these is a public key."""
        return [(share, (PUB, self.fresh_variable())) for share in shares]

    def open_wildcards(self, term: Term, depth: int = 0) -> tuple[Term, list[Goal]]:
        """Put a variable in the place of each wildcard, with the goal that says what it holds.

        Each occurrence gets its own, as each is chosen on its own. `x*` must be decided before.
        """
        goals: list[Goal] = []

        def variable(wildcard: Compound) -> Term:
            assert wildcard[0] != NAME_OR_ANY
            goals.append(Goal(self.fresh_variable(), (wildcard,), depth))
            return goals[-1].term

        return replace_wildcards(term, variable), goals

    def instances(
        self, template: Term, branch: Branch, start: Copy = ()
    ) -> Iterator[tuple[Term, Branch]]:
        """The template in each copy below `start` that is in use, and in new ones.

        Copies that are not in use differ only by a renaming, so one at each level stands for all.
        """
        if not self._in_copies:
            yield template, branch
            return
        for copy in placements(self.tree.home_of(template), branch.copies, start):
            renaming = self.tree.renaming(copy)
            yield substitute(template, renaming) if renaming else template, branch.using(copy)

    def equate(
        self, equations: list[tuple[Term, Term]], goals: list[Goal], branch: Branch
    ) -> Iterator[Branch]:
        """The solutions in the branch that also meet the equations and the goals."""
        for values in unify(equations, branch.values):
            yield from self.resume(values, goals, branch)

    def resume(self, values: Values, goals: list[Goal], branch: Branch) -> Iterator[Branch]:
        """Go on with more values. An open variable that has got one must now meet its goal."""
        woken = [goal for name, goal in branch.open.items() if name in values]
        still_open = {name: goal for name, goal in branch.open.items() if name not in values}
        return self.solve(goals + woken, branch._replace(values=values, open=still_open))

    def solve(self, goals: list[Goal], branch: Branch) -> Iterator[Branch]:
        """The solutions in the branch that also meet the goals.

        All goals must be met, so it does not matter which is split into cases first.
        """
        self.knowledge.budget.tick(3)
        simplified = self._simplify(goals, branch)
        if simplified is None:
            return
        unsettled, branch = simplified
        if not unsettled:
            yield from self._if_inhabited(branch)
            return
        # Sums branch the most, so other goals get the chance to fix their variables first.
        goal = next((each for each in unsettled if each.term[0] != XOR), unsettled[0])
        rest = [each for each in unsettled if each is not goal]
        if goal.depth > _DEPTH_FOLLOWED and all(n in branch.open for n in variables(goal.term)):
            yield from self.solve(rest, branch._replace(approximate=True))
        elif goal.depth > _DEPTH_ALLOWED:
            raise UndecidedError(_ENDLESS_FILLING)
        elif goal.within != DERIVABLE:
            yield from self._in_summary(goal, rest, branch)
        elif goal.term[0] == XOR:
            yield from solve_sum(self, goal, rest, branch)
        elif goal.term[0] == DH and not is_public_key(goal.term[2]):  # no other `dh` is a message
            yield from self.equate(self.as_public_keys([goal.term[2]]), [goal, *rest], branch)
        else:
            for parts in self.knowledge.theory.recipes(goal.term):
                yield from self.solve(
                    [Goal(p, DERIVABLE, goal.depth) for p in parts] + rest, branch
                )
            yield from self._as_fact(goal, rest, branch)

    def match(
        self, term: Term, template: Term, depth: int, rest: list[Goal], branch: Branch
    ) -> Iterator[Branch]:
        """The solutions of `rest` in which the term is the template, in some copy and filling.

        A template's names lie on one chain of copies, so the term's names have to as well.
        """
        forced: list[Copy] = []
        if not _may_unify(term, template, self.tree, forced):
            return
        start = deepest(forced)
        if start is None:
            return
        known = self.knowledge
        wild = bool(known.wild_facts or known.wild_summands) and has_wildcard(template)
        for instance, placed in self.instances(template, branch, start):
            fillings: list[Goal] = []
            if wild:
                instance, fillings = self.open_wildcards(instance, depth + 1)
            yield from self.equate([(term, instance)], fillings + rest, placed)

    def _simplify(self, goals: list[Goal], branch: Branch) -> tuple[list[Goal], Branch] | None:
        """The goals that need a choice, with just the same solutions. None if there are none.

        A pair is derivable exactly if its parts are. A term that is derivable with its variables
        taken as known is so for all their derivable values. One that is not, and has no variable,
        has no solution wherever `derivable` is exact.
        """
        pending = [Goal(substitute(t, branch.values), within, at) for t, within, at in goals[::-1]]
        left_open = dict(branch.open)
        compound = []
        while pending:
            goal = pending.pop()
            term = goal.term
            if isinstance(term, str) and term[0] == "?":
                left_open[term] = goal.joined(left_open.get(term))
            elif len(goal.within) > 1:
                pending += [goal._replace(within=(each,)) for each in goal.within]
            elif term[0] == PAIR and goal.within == DERIVABLE:
                pending += [
                    Goal(term[2], DERIVABLE, goal.depth),
                    Goal(term[1], DERIVABLE, goal.depth),
                ]
            else:
                compound.append(goal)
        branch = branch._replace(open=left_open)
        unsettled = []
        for goal in compound:
            unknowns = variables(goal.term)
            if goal.within == DERIVABLE:
                if all(map(branch.is_derivable, unknowns)) and self.knowledge.derivable(goal.term):
                    continue
                if isinstance(goal.term, str) or not (unknowns or self.sees_more_than_derivable):
                    return None
            elif not unknowns:
                goal = goal._replace(depth=0)  # each unfolding of the summary uses the term up
            unsettled.append(goal)
        return unsettled, branch

    def _as_fact(self, goal: Goal, rest: list[Goal], branch: Branch) -> Iterator[Branch]:
        """The term is a fact. One that the intruder can build is covered by building it."""
        key = goal.term[-1]
        fixed_key = isinstance(key, str) and not is_variable(key)
        for template in self.knowledge.templates_like(goal.term, fixed_key):
            yield from self.match(goal.term, template, goal.depth, rest, branch)

    def _in_summary(self, goal: Goal, rest: list[Goal], branch: Branch) -> Iterator[Branch]:
        """By definition, a member of a summary is one of its alternatives."""
        for shape in shapes(goal.within[0]):
            opened, fillings = self.open_wildcards(shape, goal.depth + 1)
            yield from self.equate([(goal.term, opened)], fillings + rest, branch)

    def _if_inhabited(self, branch: Branch) -> Iterator[Branch]:
        """The branch, unless an open variable lies in wildcards that have no message in common.

        One wildcard alone always has a member. For several, the branch stays exact only in the
        case that is sure: `*` and one summary, with an exact witness.
        """
        for goal in branch.open.values():
            if len(goal.within) > 1:
                witness = self._common_member(goal.within, branch)
                if witness is None:
                    return
                if witness.approximate or len(goal.within) > 2 or WILDCARD not in goal.within:
                    branch = branch._replace(approximate=True)
        yield branch

    def _common_member(self, within: tuple[Compound, ...], branch: Branch) -> Branch | None:
        """A branch for a message in all these wildcards. None only if there is no such message.

        If there is one, there is a smallest, and it holds no other. So a case that leads back to
        the same question can be dropped. That needs each wildcard on the way, here or in a fact,
        to be filled by a part of the message. Under xor its value can be larger than the whole, so
        there, and where the questions go on too long, the answer is an approximate yes.
        """
        may_cancel = XOR in constructors(*within) or self.knowledge.has_wild_sum
        if may_cancel or len(self._intersecting) > _DEPTH_ALLOWED:
            return branch._replace(approximate=True)
        if set(within) in self._intersecting:
            return None
        summary = next(each for each in within if each != WILDCARD)
        others = tuple([each for each in within if each != summary])
        self._intersecting.append(set(within))
        try:
            for shape in shapes(summary):
                opened, fillings = self.open_wildcards(shape)
                start = START._replace(copies=branch.copies)
                for found in self.solve([*fillings, Goal(opened, others)], start):
                    return found
        finally:
            self._intersecting.pop()
        return None


def _may_unify(term: Term, template: Term, tree: Tree, forced: list[Copy]) -> bool:
    """False only if constructors or names clash where no equation or wildcard could mend that.

    Where a name of the term lies over one of the template, its copy is added to `forced`.
    """
    # The first item of a string is its first letter, which is `?` for a variable.
    if term[0] in ("?", XOR) or template[0] in ("?", XOR) or template[0] in WILDCARD_HEADS:
        return True
    if isinstance(term, str):
        forced.append(tree.copy_of(term))
        return tree.fold(term) == template
    if isinstance(template, str) or term[0] != template[0] or len(term) != len(template):
        return False
    if term[0] == DH:
        return True  # either orientation may fit, so no copy is forced
    return all(_may_unify(term[at], template[at], tree, forced) for at in range(1, len(term)))
