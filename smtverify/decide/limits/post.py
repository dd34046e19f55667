"""Post-hat: every step that some instance of a limit can take, up to renaming of copies.

Each call is taken once, in the first copy of its block. Whatever it receives, and whoever it
meets, may lie in a copy that is in use or in a new one.
"""

from __future__ import annotations

import itertools
from collections.abc import Iterator

from smtverify.calculus.limits import Call
from smtverify.calculus.model import Action, Definition, Model
from smtverify.calculus.parts import Site
from smtverify.calculus.terms import (
    XOR,
    Substitution,
    Term,
    atoms,
    components,
    has_wildcard,
    intruder_name,
    is_sum,
    is_variable,
    shares,
    spelling,
    substitute,
    subterms,
    variables,
)
from smtverify.calculus.tree import Copy, first_copy, placements
from smtverify.decide.limits.samples import sample_sizes, sample_value
from smtverify.decide.limits.target import Target
from smtverify.decide.scope import require_limits
from smtverify.decide.steps import (
    Actor,
    Redex,
    Step,
    instantiate,
    meeting,
    outcome,
    public_goals,
    size_limits,
)
from smtverify.errors import UndecidedError
from smtverify.intruder.align import alternatives
from smtverify.intruder.choices import Chooser, spread_bound
from smtverify.intruder.goals import DERIVABLE, START, Branch, GoalSolver

_MANY_VALUES = 500


class PostHat:
    def __init__(self, target: Target, model: Model) -> None:
        require_limits(model, target.knowledge.theory)
        self.target = target
        self.model = model
        self.goals = GoalSolver(target.knowledge)
        every_name = [*atoms(*target.limit.terms(), *target.knowledge.theory.global_names)]
        # In a folding, a new public name may as well be an old one.
        new_names = not (target.folded and target.has_spare_names)
        self.chooser = Chooser(self.goals, every_name, new_names)
        self._senders = [each for each in self.actions() if each[2].kind == "out"]

    def actions(self) -> Iterator[tuple[Site, Definition, Action]]:
        """Every action of every call that has a definition. No other call ever moves."""
        sites = sorted(itertools.chain(*self.target.sites.values()), key=lambda site: site.number)
        for site in sites:
            if (definition := self.model.definition_of(site.call)) is not None:
                yield from ((site, definition, action) for action in definition.actions)

    def moves(self, site: Site, definition: Definition, action: Action) -> Iterator[Move]:
        """Every way to take the action: alone, and for an input with each sender.

        The goal solver is complete, so each real step lies in one of its branches. A meeting is
        listed from the receiver's side only.
        """
        copy = first_copy(site.block)
        start = START.using(copy)
        for redex in self._redexes(site, copy, definition, action, "+0"):
            keyed = self.goals.as_public_keys(redex.shares)
            for branch in self.goals.equate(keyed, redex.goals + public_goals(redex), start):
                yield Move(self, [redex], branch)
            if action.kind == "in":
                yield from self._meetings(redex, site, start)

    def _redexes(
        self, site: Site, copy: Copy, definition: Definition, action: Action, tag: str
    ) -> Iterator[Redex]:
        """The action in this copy. A wildcard becomes a variable, with goals for its values."""
        renaming, has_dh = self.target.tree.renaming(copy), self.target.knowledge.theory.has_dh
        call = site.call.substitute(renaming) if renaming else site.call
        if not has_wildcard(call.term):
            yield instantiate(Actor(call, definition, action, copy, site.term), tag, has_dh)
            return
        for alternative in alternatives(call.term, self.target.knowledge.budget):
            opened, goals = self.goals.open_wildcards(alternative)
            call = Call(call.name, tuple(opened[1:]), call.at)
            redex = instantiate(
                Actor(call, definition, action, copy, site.term), tag, has_dh, goals
            )
            yield redex._replace(shares=redex.shares + shares(opened))

    def _meetings(self, receiver: Redex, own: Site, start: Branch) -> Iterator[Move]:
        """With every sender, in each copy in use and in a new one.

        A call meets itself only if it is there twice, as every call of a folding is.
        """
        for site, definition, action in self._senders:
            for copy in placements(site.block, start.copies):
                itself = site == own and copy == receiver.actor.copy
                if itself and site.times < 2 and not self.target.folded:
                    continue
                for sender in self._redexes(site, copy, definition, action, "+1"):
                    if (equations := meeting(receiver, sender)) is not None:
                        equations += self.goals.as_public_keys(receiver.shares + sender.shares)
                        goals = receiver.goals + sender.goals
                        for branch in self.goals.equate(equations, goals, start.using(copy)):
                            yield Move(self, [receiver, sender], branch)


class Move:
    """A step in which some of the intruder's choices may still be open.

    An embedding keeps names apart, so a step whose `where` has two equal sides is disabled in every
    instance, and is left out. A folding merges names, so there it stays, as one that may not exist.
    """

    def __init__(self, post: PostHat, redexes: list[Redex], branch: Branch) -> None:
        self._post = post
        self._redexes = redexes
        self._branch = branch
        self._then = outcome(redexes)
        self._size_limits = size_limits(redexes, "+0", post.model)

    def breaks_condition(self) -> bool:
        """Does the `where` rule out some step that only a folding has to absorb?"""
        choices = self._choices(self._branch, 1) if self._post.target.folded else ()
        return any(self._is_disabled(branch.values) for branch, _ in choices)

    def _is_disabled(self, values: Substitution) -> bool:
        """If the sides differ at all, they still do once each variable is a name of its own."""
        pairs = [pair for redex in self._redexes for pair in redex.distinct]
        return any(substitute(one, values) == substitute(other, values) for one, other in pairs)

    def may_keep_names(self) -> bool:
        """Could a state that knows less have to keep a name that the intruder makes up here?"""
        if self._post.target.knowledge.theory.has_xor:
            # A choice can lie in a sum that cancels, or in a value that need not be derivable.
            return bool(self._redexes[0].actor.action.variables)
        values = self._branch.values
        sent = [substitute(message.term, values) for message in self._then.messages]
        pieces = [piece for term in sent for piece in components(term)]
        return bool(variables(*[piece for piece in pieces if not isinstance(piece, str)]))

    def largest_choice(self) -> int:
        """The largest bound among the variables whose values `steps` would list."""
        bounds = self._bounds(self._branch) or {}
        return max([bounds.get(name, 0) for name in self._relevant(self._branch)], default=0)

    def open_variables(self) -> list[str]:
        """The pattern variables that hold a choice of the intruder's with no bound on its size."""
        branch = self._branch
        bounds = self._bounds(branch) or {}
        unbounded = {name for name in self._relevant(branch) if name not in bounds}
        return [
            spelling(each.name)
            for each in self._redexes[0].actor.action.variables
            if each.size is None
            and not unbounded.isdisjoint(atoms(substitute(each.name + "+0", branch.values)))
        ]

    def steps(self, up_to: float = float("inf")) -> Iterator[Step]:
        """Steps that cover the move. A choice with no bound, or one over `up_to`, is `*`."""
        for count, (branch, relevant) in enumerate(self._choices(self._branch, up_to), 1):
            if not count % _MANY_VALUES:
                self._post.target.knowledge.budget.doing(self._listing(count))
            disabled = self._is_disabled(branch.values)
            if disabled and not self._post.target.folded:
                continue
            if any(name not in branch.open for name in relevant):
                names = " or ".join(self.open_variables()) or "a variable"
                raise UndecidedError(
                    f"in {self._redexes[0].actor.call.name}, {names} can be any message, even one"
                    " that the intruder cannot derive, since xor can cancel it; try a size bound,"
                    " as in `(x : size 1)`"
                )
            wildcards: dict[str, Term] = {n: branch.open[n].wildcard for n in relevant}
            yield self._step(
                branch, wildcards, exact=not (relevant or branch.approximate or disabled)
            )

    def _listing(self, count: int) -> str:
        actor = self._redexes[0].actor
        names = ", ".join([spelling(each.name) for each in actor.action.variables]) or "a wildcard"
        return (
            f"listing the values of {names} in {actor.call.name}, of which there are over {count:,}"
        )

    def samples(self) -> Iterator[Step]:
        """Some concrete steps, each checked to be possible."""
        goals = [goal for redex in self._redexes for goal in redex.goals]
        goals += public_goals(self._redexes[0]) if len(self._redexes) == 1 else []
        for height in sample_sizes([self._post.target]):
            for branch, relevant in self._choices(self._branch, float("inf")):
                values = {}
                for number, name in enumerate(relevant, branch.intruder_names):
                    within = branch.open[name].within if name in branch.open else DERIVABLE
                    values[name] = sample_value(max(within, key=len), intruder_name(number), height)
                branch = branch._replace(intruder_names=branch.intruder_names + len(relevant))
                filled = branch._replace(
                    values=self._filled(branch, values), open={}, approximate=False
                )
                possible = any(
                    not each.approximate for each in self._post.goals.solve(goals, filled)
                )
                if possible and self._bounds(filled) is not None:
                    step = self._step(branch, values, exact=True)
                    terms = [*filled.values.values(), *step.continuation.own_terms()]
                    if not (self._is_disabled(filled.values) or shares(*terms)):
                        yield step

    def _choices(self, branch: Branch, up_to: float) -> Iterator[tuple[Branch, list[str]]]:
        """List the values of bounded variables that matter; yield with those that are left."""
        bounds = self._bounds(branch)
        if bounds is None:
            return
        for term, bound in self._size_limits if self._post.target.knowledge.theory.has_xor else ():
            value = substitute(term, branch.values)
            if is_variable(term) and is_sum(value) and variables(value) and bound <= up_to:
                # There are far fewer values for the variable than for what makes up its sum.
                for small, placed in self._post.chooser.any(bound, branch):
                    for solved in self._post.goals.equate([(value, small)], [], placed):
                        yield from self._choices(solved, up_to)
                return
        relevant = self._relevant(branch)
        listed = (
            n for n in relevant if n in bounds and (bounds[n] <= up_to or n not in branch.open)
        )
        name = next(listed, None)
        if name is None:
            yield branch, relevant
            return
        for chosen in self._post.chooser.choose({name: bounds[name]}, branch):
            yield from self._choices(chosen, up_to)

    def _bounds(self, branch: Branch) -> dict[str, int] | None:
        """The size bounds as they fall on the open variables. None if no values can meet them."""
        bounds: dict[str, int] = {}
        for term, bound in self._size_limits:
            if not spread_bound(substitute(term, branch.values), bound, bounds):
                return None
        return bounds

    def _relevant(self, branch: Branch) -> list[str]:
        """The variables on whose values the successor may depend.

        Any other lies in no call that the step makes, and is sent only in pieces that the intruder
        can derive already, whatever their variables hold. So all its values give one successor, and
        `_filled` takes a new name of the intruder's. That is derivable, has the least size and
        differs from all else, so it meets each goal, bound and `where` that some value meets. Two
        kinds of variable are kept since that fails for them: one that must lie in a summary, and
        one in a sum with a size bound.

        Only cancelling leaves a variable with no goal. So without xor, all of them are open.
        """
        knowledge = self._post.target.knowledge
        if not branch.open and not knowledge.theory.has_xor:
            return []
        values, wildcards = branch.values, branch.as_wildcards()
        kept = [substitute(call.term, values) for call in self._then.calls]
        for message in self._then.messages:
            for piece in components(substitute(message.term, values)):
                wild = substitute(piece, wildcards)
                if variables(wild) or not knowledge.derivable(wild):
                    kept.append(piece)
        if knowledge.theory.has_xor:  # in a sum, a large value can make the whole smaller
            sized = [substitute(term, values) for term, _ in self._size_limits]
            kept += [part for term in sized for part in subterms(term) if part[0] == XOR]
        kept += [name for name, goal in branch.open.items() if goal.within != DERIVABLE]
        return variables(*kept)

    def _filled(self, branch: Branch, values: dict[str, Term]) -> dict[str, Term]:
        """A value for every variable; a name of the intruder's where it makes no difference."""
        first = self._redexes[0]
        seen = [first.message or "", *[each.actor.call.term for each in self._redexes]]
        left = variables(*[substitute(term, branch.values) for term in seen if term])
        spare = (name for name in left if name not in values)
        given = values | {n: intruder_name(at) for at, n in enumerate(spare, branch.intruder_names)}
        if not given:
            return branch.values
        return {name: substitute(value, given) for name, value in branch.values.items()} | given

    def _step(self, branch: Branch, values: dict[str, Term], exact: bool) -> Step:
        """The step with these values for the choices that matter, and names for the others."""
        self._post.target.knowledge.budget.tick(5)
        filled = self._filled(branch, values)
        first = self._redexes[0]
        actors = [r.actor._replace(call=r.actor.call.substitute(filled)) for r in self._redexes]
        received = first.message if first.actor.action.kind == "in" else None
        channel, received = [
            term and substitute(term, filled) for term in (first.channel, received)
        ]
        return Step(tuple(actors), channel, received, self._then.substitute(filled), exact)
