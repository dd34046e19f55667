"""Inclusion of limits by the paper's theorem, and knowledge embedding as its ground case."""

import itertools

from .intruder import Knowledge
from .limits import Copy, Limit, extension, free_names, parallel, refresh, restrict
from .limits import substitute_limit as rename
from .terms import names_of, substitute


def included_to_the_letter(left, right, rules=()):
    """The theorem with no shortcut: the whole extension, and every injection of names."""
    left = refresh(restrict((), left))
    right = extension(refresh(right), len(left.names) + len(left.calls) + 1)
    knowledge = Knowledge(right.messages, rules)
    for image in itertools.permutations(right.names, len(left.names)):
        renamed = rename(left, dict(zip(left.names, image, strict=True)))
        if any(renamed.calls.count(call) > right.calls.count(call) for call in renamed.calls):
            continue
        if not knowledge.derives_all(renamed.messages):
            continue
        if not left.blocks or included_to_the_letter(
            parallel(Limit(messages=renamed.messages), *map(refresh, renamed.blocks)),
            Limit(messages=right.messages, blocks=right.blocks),
            rules,
        ):
            return True
    return False


def included(left, right, rules=()):
    """The same, by a search that unfolds the extension only as far as it uses it."""
    left = refresh(restrict((), left))
    goals = [_Goal("message", each, names_of(each), left) for each in dict.fromkeys(left.messages)]
    goals += [_Goal("call", each, names_of(each), left) for each in left.calls]
    goals += [_Goal("block", each, free_names(each), left) for each in left.blocks]
    search = _Search(right, rules)
    # A group that cannot be placed alone spares the search through all the others.
    groups = _connected_groups(goals)
    if len(groups) > 1 and not all(map(search.succeeds, groups)):
        return False
    return search.succeeds([goal for group in groups for goal in group])


def union_included(lefts, rights, rules=()):
    return all(any(included(left, right, rules) for right in rights) for left in lefts)


def congruent(first, second, rules=()):
    return included(first, second, rules) and included(second, first, rules)


class _Goal:
    def __init__(self, kind, part, names, left):
        self.kind = kind
        self.part = part
        self.names = [name for name in left.names if name in names]


def _connected_groups(goals):
    """Goals that share names, each group ordered so that a wrong choice shows early."""
    groups, waiting, placed = [], list(goals), set()

    def urgency(goal):
        unplaced = len(set(goal.names) - placed)
        is_apart = placed.isdisjoint(goal.names)
        return is_apart, unplaced > 0, unplaced > 0 and goal.kind != "call", unplaced

    while waiting:
        goal = min(waiting, key=urgency)
        waiting.remove(goal)
        if placed.isdisjoint(goal.names):
            groups.append([])
        groups[-1].append(goal)
        placed.update(goal.names)
    return sorted(groups, key=len, reverse=True)


class _Search:
    def __init__(self, right, rules):
        self.root = Copy(right)
        self.rules = rules
        self.owners = {}
        self.unfolded = {}
        self.knowledge = {}
        self.answers = {}

    def succeeds(self, goals):
        return self.place(goals, {}, frozenset(), self.root.lineage)

    def copies(self, used):
        if used not in self.unfolded:
            copies = self.unfolded[used] = list(self.root.with_spares(used))
            self.owners.update((name, copy) for copy in copies for name in copy.limit.names)
        return self.unfolded[used]

    def place(self, goals, renaming, consumed, used):
        if not goals:
            return True
        goal, rest = goals[0], goals[1:]
        unplaced = [name for name in goal.names if name not in renaming]
        if goal.kind == "call":
            return any(
                self.place(rest, extended, consumed | {(copy, index)}, used | copy.lineage)
                for copy in self.copies(used)
                for index in _unconsumed(copy, consumed, goal.part[0])
                for extended in self.fitting(goal, copy.limit.calls[index], unplaced, renaming)
            )
        if unplaced:
            return any(
                self.place(goals, renaming | {unplaced[0]: name}, consumed, used | copy.lineage)
                for copy in self.copies(used)
                for name in copy.limit.names
                if name not in renaming.values()
            )
        return self.holds(goal, renaming) and self.place(rest, renaming, consumed, used)

    def fitting(self, goal, call, unplaced, renaming):
        available = sorted((names_of(call) & self.owners.keys()) - set(renaming.values()))
        for image in itertools.permutations(available, len(unplaced)):
            extended = renaming | dict(zip(unplaced, image, strict=True))
            if substitute(goal.part, extended) == call:
                yield extended

    def holds(self, goal, renaming):
        """By absorption, only the copies that own the goal's names differ from spare ones."""
        image = tuple(renaming[name] for name in goal.names)
        if (goal, image) not in self.answers:
            used = self.root.lineage.union(*[self.owners[name].lineage for name in image])
            if goal.kind == "message":
                answer = self.knowledge_with(used).derives(substitute(goal.part, renaming))
            else:
                # Condition B. Its right side has only blocks, so each left block may go alone.
                right = parallel(*[copy.limit for copy in self.copies(used) if copy in used])
                right = right._replace(names=(), calls=())
                answer = included(rename(goal.part, renaming), right, self.rules)
            self.answers[goal, image] = answer
        return self.answers[goal, image]

    def knowledge_with(self, used):
        if used not in self.knowledge:
            messages = [each for copy in self.copies(used) for each in copy.limit.messages]
            self.knowledge[used] = Knowledge(messages, self.rules)
        return self.knowledge[used]


def _unconsumed(copy, consumed, process):
    """The index of one of each kind of call to `process` that is still there."""
    return {
        call: index
        for index, call in enumerate(copy.limit.calls)
        if call[0] == process and (copy, index) not in consumed
    }.values()
