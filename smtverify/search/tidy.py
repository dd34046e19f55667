"""Shortens a limit without changing what it stands for."""

from __future__ import annotations

from smtverify.calculus.limits import Call, Limit, Sent, standard
from smtverify.calculus.terms import Term, has_wildcard
from smtverify.calculus.tree import Block, Tree
from smtverify.decide.embedding import Embedding, Question
from smtverify.decide.inclusion import is_included
from smtverify.decide.solver import Solver
from smtverify.decide.target import Target
from smtverify.intruder.knowledge import Knowledge
from smtverify.search.origins import origin


def _uncovered(terms: list[Term], knowledge: Knowledge) -> list[Term]:
    """Without the terms that a wildcard in another, on the same chain, stands for."""
    tree = knowledge.tree
    wild = [term for term in terms if has_wildcard(term)]
    kept = dict.fromkeys(terms)
    for term in terms:
        home = tree.home_of(term)
        rivals = [other for other in wild if other != term and other in kept]
        above = [
            other for other in rivals if home[: len(tree.home_of(other))] == tree.home_of(other)
        ]
        if any(next(knowledge.chains(term, other), None) is not None for other in above):
            del kept[term]
    return list(kept)


def plain_knowledge(target: Target) -> Limit:
    """Each block with its irreducible facts as its messages, and no call that is there anyway."""
    tree = target.tree
    facts: dict[Block, list[Sent]] = {}
    for fact in _uncovered(target.knowledge.irreducible(), target.knowledge):
        facts.setdefault(tree.home_of(fact), []).append(Sent(fact))

    def rebuilt(block: Block) -> Limit:
        body = tree.blocks[block]
        inner = [rebuilt((*block, index)) for index in range(len(body.blocks))]
        endless = {each.calls[0].term: each for each in inner if not each.names and each.calls}
        calls = [call for call in body.calls if call.term not in endless]
        if target.folded:
            needed = _uncovered([call.term for call in calls], target.knowledge)
            calls = [Call(term[0], tuple(term[1:])) for term in needed]
        blocks = (*endless.values(), *[each for each in inner if each.names])
        return Limit(body.names, tuple(facts.get(block, ())), tuple(calls), blocks)

    return standard(rebuilt(()))


def tidied(target: Target, solver: Solver) -> Limit:
    """Also drops each block that the rest includes."""
    known = target.knowledge
    tree = Tree(plain_knowledge(target))
    for block in sorted(tree.blocks, reverse=True)[:-1]:  # so that a removal moves no path to come
        body, parent = tree.blocks[block], tree.blocks[block[:-1]]
        if not body.names or not _has_lookalike(tree, block):
            continue
        others = parent.blocks[: block[-1]] + parent.blocks[block[-1] + 1 :]
        rest = Target(
            tree.with_block(block[:-1], parent._replace(blocks=others)), known.theory, known.budget
        )
        if rest.added_spare_names:
            continue  # a wildcard implies this block, and it is clearer to keep it
        if isinstance(Question(Tree(body), rest, solver, consumed=()).decide(), Embedding):
            tree = Tree(rest.written)
    return standard(tree.limit)


def _has_lookalike(tree: Tree, block: Block) -> bool:
    """A cheap test that spares most blocks the real one."""
    body = tree.blocks[block]
    outside = [each for path, each in tree.blocks.items() if path[: len(block)] != block]
    called = {call.name for each in outside for call in each.calls}
    origins = {origin(name) for each in outside for name in each.names}
    public = {message.term for message in body.messages}
    return all(call.name in called for call in body.all_calls()) and all(
        name in public or origin(name) in origins for name in body.names
    )


def maximal(targets: list[Target], solver: Solver) -> list[Target]:
    """The members of a union that no other includes."""
    kept = list(targets)
    for target in targets:
        others = [each for each in kept if each is not target]
        if others and is_included(target.limit, others, solver):
            kept = others
    return kept
