"""A minimal core of a failed inclusion, and a counterexample."""

from __future__ import annotations

import itertools
from collections import Counter
from collections.abc import Callable, Collection, Hashable, Iterator, Sequence
from contextlib import suppress

from smtverify.calculus.likeness import is_repetitive
from smtverify.calculus.limits import Call, Limit, flatten, unfold
from smtverify.calculus.parts import Item, items_of, selected, subset_of
from smtverify.calculus.symmetry import Symmetry
from smtverify.calculus.terms import atoms, substitute
from smtverify.calculus.tree import Block, Tree
from smtverify.decide.limits.embedding import Embedding, Question, Refutation
from smtverify.decide.limits.inclusion import Outside, embed, embed_part, is_included, restricted
from smtverify.decide.limits.target import Target
from smtverify.decide.solver import Solver
from smtverify.explain.limits.rotation import also_needed
from smtverify.solvers.cores import minimal_core, minimal_core_of_many
from smtverify.support.budget import SliceOverError

_TICKS_PER_ITEM = 100
_MANY_BLOCKS = 8


def linear_work(left: Tree, targets: Sequence[Target]) -> int:
    """Ticks that are ample for a question that needs no large formula."""
    return _TICKS_PER_ITEM * sum(len(items_of(each)) for each in (left, *[t.tree for t in targets]))


def core_of(outside: Outside, targets: Sequence[Target], solver: Solver) -> Limit:
    """A part that is still outside, but not without any one message, call or `^w` of it."""
    return _fewest_blocks(Tree(_fewest_items(outside, targets, solver)), targets, solver)


def _fewest_items(outside: Outside, targets: Sequence[Target], solver: Solver) -> Limit:
    left = Tree(restricted(outside.left, outside.items))
    is_large = is_repetitive(left, items_of(left))
    if is_large and left.limit.blocks and outside.consumed is None:
        flat = Tree(flatten(left.limit))
        is_outside = isinstance(embed(flat, targets, solver), Refutation)
        left = flat if is_outside else Tree(_fewest_blocks(left, targets, solver))
    questions = [Question(left, target, solver, outside.consumed) for target in targets]
    items = questions[0].items
    indices = list(range(len(items)))
    last_fit: list[tuple[Embedding, list[int]]] = []

    def refute(subset: list[int]) -> list[int] | None:
        answer = embed_part(questions, subset_of(subset))
        if isinstance(answer, Embedding):
            last_fit[:] = [(answer, subset)]
            return None
        blamed = selected(items, answer.items)
        return [index for index in subset if index in blamed]

    def orbits(subset: list[int]) -> Callable[[int], Hashable]:
        return Symmetry(left, {index: items[index] for index in subset}, solver.budget).orbit

    def rotated(missing: int) -> set[int]:
        ((embedding, subset),) = last_fit
        own = {index: items[index] for index in (*subset, missing)}
        return also_needed(embedding, own, missing) if outside.consumed is None else set()

    if is_large:
        # If it is the number of names that is too much, then any items that hold them all will do.
        cover = _cover(left, items)
        fewer = None
        with suppress(SliceOverError), solver.budget.slice(linear_work(left, targets)):
            fewer = refute(cover) if len(cover) < len(items) else None
        kept = minimal_core_of_many(fewer or indices, refute, orbits, rotated)
    else:
        kept = minimal_core(indices, refute, _interchangeable(left, items).__getitem__)
    return restricted(left, subset_of(kept))


def _cover(left: Tree, items: list[Item]) -> list[int]:
    """Few items that hold all bound names between them, and those that hold none."""
    names = [[name for name in atoms(part.term) if name in left.home] for part, _ in items]
    covered: set[str] = set()
    kept = set()
    for is_news in (covered.isdisjoint, lambda own: not covered.issuperset(own)):
        for index, own in enumerate(names):
            if is_news(own):
                kept.add(index)
                covered.update(own)
    return sorted(kept)


def _interchangeable(left: Tree, items: list[Item]) -> list[int]:
    """A number for each item, the same for two that differ only in names that no other holds."""
    uses = Counter([name for item in items for name in atoms(item.part.term)])
    numbers: dict[Hashable, int] = {}
    kinds = []
    for part, scope in items:
        own = [name for name in atoms(part.term) if uses[name] == 1 and name in left.home]
        blanks = {name: f"?{at}{left.home[name]}" for at, name in enumerate(own)}
        key = scope, isinstance(part, Call), substitute(part.term, blanks)
        kinds.append(numbers.setdefault(key, len(numbers)))
    return kinds


def _fewest_blocks(core: Tree, targets: Sequence[Target], solver: Solver) -> Limit:
    """One copy in the place of each block that need not be replicated, outer ones first."""
    blocks = list(core.blocks)[:0:-1]
    if not blocks:
        return core.limit
    items = items_of(core)

    def replicating(kept: list[Block]) -> Limit:
        replicated = set(kept)
        return unfold(core.limit, lambda block: None if block in replicated else 1)

    def refute(kept: list[Block]) -> list[Block] | None:
        return None if is_included(replicating(kept), targets, solver) else kept

    def orbits(kept: list[Block]) -> Callable[[Block], Hashable]:
        return Symmetry(core, dict(enumerate(items)), solver.budget, set(kept)).orbit

    if len(blocks) < _MANY_BLOCKS and not is_repetitive(core, items):
        return replicating(minimal_core(blocks, refute))
    if refute([]) == []:
        return replicating([])
    innermost = [block for block in blocks if not core.blocks[block].blocks]
    fewer = refute(innermost) if len(innermost) < len(blocks) else None
    return replicating(minimal_core_of_many(fewer or blocks, refute, orbits))


def counterexample(core: Limit, targets: Sequence[Target], solver: Solver) -> Limit:
    """A small process that is an instance of the core, and outside every target."""
    if not core.blocks:
        return core
    for copies in _groundings(_kinds_of_block(Tree(core), solver)):
        tree = Tree(unfold(core, copies))
        answer = embed(tree, targets, solver)
        if isinstance(answer, Refutation):
            return core_of(Outside(tree, answer.items), targets, solver)
    raise AssertionError("the groundings have no end")


def _kinds_of_block(core: Tree, solver: Solver) -> list[set[Block]]:
    """Each block by itself; in a large core, those together that a symmetry exchanges."""
    blocks, items = list(core.blocks)[1:], items_of(core)
    if not is_repetitive(core, items):
        return [{block} for block in blocks]
    symmetry = Symmetry(core, dict(enumerate(items)), solver.budget)
    kinds: dict[Hashable, set[Block]] = {}
    for block in blocks:
        kinds.setdefault(symmetry.orbit(block), set()).add(block)
    return list(kinds.values())


def _groundings(kinds: list[set[Block]]) -> Iterator[Callable[[Block], int]]:
    """Ever more copies: first of one kind of block, since copies of nested blocks multiply."""

    def only(chosen: Collection[Block], count: int) -> Callable[[Block], int]:
        return lambda block: count if block in chosen else 1

    for power in itertools.count(1):
        yield from (only(kind, 2**power) for kind in kinds)
        if len(kinds) > 1:
            yield only(set().union(*kinds), 2**power)
