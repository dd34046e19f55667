"""Finds an exact inductive limit: grow it by each step that escapes, and split on conflict."""

from __future__ import annotations

import itertools
from collections.abc import Hashable
from contextlib import suppress

from smtverify.calculus.limits import Limit, replicate, retag
from smtverify.calculus.model import SECRET, Invariant, repeating
from smtverify.calculus.terms import spelling
from smtverify.calculus.tree import Tree, binder_of, block_of, shared_depth
from smtverify.decide.limits.embedding import Embedding, Question
from smtverify.decide.limits.inclusion import is_included
from smtverify.decide.limits.inductive import incorporation, simplicity
from smtverify.decide.limits.successors import effect
from smtverify.decide.limits.target import Target, with_spare_names
from smtverify.decide.steps import Actor, Step
from smtverify.errors import UndecidedError
from smtverify.explain.steps import joined_names
from smtverify.search.limits.candidates import CandidateSearch
from smtverify.search.limits.growth import (
    INTRUDER,
    Addition,
    additions,
    grown,
    independent_parts,
    news,
    origin,
)
from smtverify.search.limits.shortening import maximal, tidied
from smtverify.search.limits.splitting import accelerated, fires_once, split, split_place

_MOST_NESTED_OF_ONE_KIND = 2


class UnboundedError(UndecidedError):
    """The protocol looks depth-unbounded, because of this step."""

    def __init__(self, reason: str, step: Step) -> None:
        super().__init__(reason)
        self.step = step


class _StartAgainError(Exception):
    """There are more calls to split on."""


class Widening(CandidateSearch):
    def run(self) -> Invariant | None:
        self.splits = set(self.precision.splits)
        while True:
            self._pending: dict[Hashable, Addition] = {}
            self._new_splits: set[str] = set()
            # For each kind of name and each replicated call, the calls behind it that fire once.
            self._behind: dict[str, set[str]] = {}
            with suppress(_StartAgainError):
                return self._finished() if self._saturate() else None
            self.splits |= self._new_splits

    def _finished(self) -> Invariant:
        members = maximal(self.members, self.solver)
        if self._may_keep_names:  # in a state that knows less than the limit does
            members = [
                each if each.has_spare_names else self._target(with_spare_names(each.limit))
                for each in members
            ]
        return Invariant(tuple([tidied(member, self.solver) for member in members]))

    def _improve(self, index: int, absorbed: set[Hashable]) -> bool:
        """Steps that make the limit larger than need be wait for a later round."""
        target = self.members[index]
        blocks = sum(len(member.tree.blocks) for member in self.members)
        limits = f", in {len(self.members)} limits" if len(self.members) > 1 else ""
        grown_to = f"has grown to {blocks} blocks{limits}" if blocks > 1 else "is still flat"
        self.solver.budget.doing(f"listing and absorbing the steps of a candidate that {grown_to}")
        steps = {key: step for step in self._steps(target) if (key := step.key()) not in absorbed}
        ranked = sorted(
            [
                (bool(self._split_actors(s, target.tree)), simplicity(s, target.tree), at, key)
                for at, (key, s) in enumerate(steps.items())
            ]
        )
        changed_in = None
        for splitting, (intruder_names, _, _), _, key in ranked:
            phase = splitting, bool(intruder_names)
            if changed_in not in (None, phase):
                break
            if self._absorb(steps[key], index):
                changed_in = phase
            if not splitting:
                absorbed.add(key)
            else:
                self._flush(index)
        self._flush(index)
        if self._new_splits:
            raise _StartAgainError
        return changed_in is not None

    def _split_actors(self, step: Step, tree: Tree) -> list[Actor]:
        return [a for a in step.actors if a.call.name in self.splits and fires_once(a, step, tree)]

    def _absorb(self, step: Step, index: int) -> bool:
        """Whether the candidate had to change."""
        target = self.members[index]
        if isinstance(incorporation(step, effect(step, target), target, self.solver), Embedding):
            return False
        step = self._generaliser.generalise(step)
        actors = self._split_actors(step, target.tree)
        if actors and (changed := self._split(step, index, actors)) is not None:
            return changed
        return self._grow(step, index)

    def _is_endless_in(self, part: Limit, target: Target) -> bool:
        return isinstance(Question(Tree(part), target, self.solver, ()).decide(), Embedding)

    def _grow(self, step: Step, index: int) -> bool:
        target = self.members[index]
        added = news(step, target)
        parts = independent_parts(added, added.names)
        more: list[Addition] = []
        for part in parts:
            if len(parts) == 1 or not self._is_endless_in(part, target):
                placed = additions(part, target.tree, self._fresh)
                if placed is None:
                    self._conflict(step._replace(continuation=part), step, target.tree)
                    return True
                more += placed
        behind = self._calls_behind(step, target.tree)
        for key in (*map(origin, added.names), *[call.name for call in added.calls]):
            self._behind.setdefault(key, set()).update(behind)
        return self._extend(index, more, step)

    def _split(self, step: Step, index: int, actors: list[Actor]) -> bool | None:
        """None if the step cannot be split on."""
        target = self.members[index]
        found = split(step, target, actors, self._fresh)
        if found is None:
            return None
        host, body = found
        looping = self.splits & repeating(self.model)
        if any(actor.call.name in looping for actor in actors):
            made = [a.then.names for name in looping for a in self.model.definitions[name].actions]
            body = accelerated(body, looping, {INTRUDER, *itertools.chain(*made)})
        if host is None:
            if is_included(body, self.members, self.solver):
                return False
            self._refuse_deep_nesting(body, [], step)
            self.members.append(self._target(body))
            return True
        if self._is_endless_in(body, target):
            return False
        outer = {name: binder_of(name) for name in body.free_names()}
        return self._extend(
            index, [Addition(block_of(host), replicate(body.substitute(outer)))], step
        )

    def _extend(self, index: int, more: list[Addition], step: Step) -> bool:
        tree = self.members[index].tree
        for block, part in more:
            around = [tree.blocks[block[:depth]] for depth in range(1, len(block) + 1)]
            self._refuse_deep_nesting(part, [{*map(origin, each.names)} for each in around], step)
            self._pending.setdefault((block, _shape(part)), Addition(block, part))
        return bool(more)

    def _flush(self, index: int) -> None:
        """Saturating costs as much as the limit is large, so a round's growth is made at once."""
        if self._pending:
            limit = grown(self.members[index].limit, list(self._pending.values()))
            self.members[index] = self._target(limit)
            self._pending = {}

    def _refuse_deep_nesting(self, limit: Limit, around: list[set[str]], step: Step) -> None:
        for name in limit.names:
            if sum(origin(name) in kinds for kinds in around) >= _MOST_NESTED_OF_ONE_KIND:
                kind, mover = _kind(name), step.actors[0].call.name
                raise UnboundedError(
                    f"the protocol looks depth-unbounded: {mover} links each new {kind} to an"
                    f" earlier {kind}, in chains of any length",
                    step,
                )
        for block in limit.blocks:
            self._refuse_deep_nesting(block, [*around, {*map(origin, limit.names)}], step)

    def _calls_behind(self, step: Step, tree: Tree) -> set[str]:
        behind = set()
        for actor in step.actors:
            if fires_once(actor, step, tree):
                behind.add(actor.call.name)
            elif all(call.term != actor.call.term for call in step.continuation.calls):
                behind |= self._behind.get(actor.call.name, set())
        return behind

    def _conflict(self, part: Step, step: Step, tree: Tree) -> None:
        """The step joins two copies. If one exists only once after all, splitting will show it."""
        names = joined_names(part._replace(actors=()), tree)
        assert names is not None
        copies = [tree.copy_of(name) for name in names]
        depth = shared_depth(*copies) + 1
        kinds = [
            origin(name) for copy in copies for name in tree.blocks[block_of(copy[:depth])].names
        ]
        wanted = {name for kind in kinds for name in self._behind.get(kind, ())}
        once = [actor for actor in step.actors if fires_once(actor, step, tree)]
        if wanted <= self.splits and once and split_place(step, tree, once) is not None:
            wanted = {actor.call.name for actor in once}
        if not wanted - {SECRET} <= self.splits:
            self._new_splits |= wanted - {SECRET}
            return
        one, other = map(_kind, names)
        if self._new_splits:
            return  # those may mend this too
        raise UnboundedError(
            f"the protocol looks depth-unbounded: {step.actors[0].call.name} links any {one} with"
            f" any {'other ' if one == other else ''}{other}, and there is no end to either",
            step,
        )


def _shape(part: Limit) -> Hashable:
    """The same for two parts that one action adds, if they differ only in their own names."""
    plain = retag(part, map("own{}".format, itertools.count()))
    return tuple([(block.names, *[p.term for p in block.parts()]) for block in plain.walk()])


def _kind(name: str) -> str:
    return "name of the intruder's" if origin(name) == INTRUDER else f"`{spelling(name)}`"
