"""The direct test of a solver's model: rename the left limit, and look that it is all there."""

from __future__ import annotations

from collections.abc import Iterable
from typing import NamedTuple

from smtverify.calculus.limits import Call
from smtverify.calculus.terms import Term, atoms, substitute
from smtverify.calculus.tree import Block, Copy, with_ancestors
from smtverify.decide.target import Target
from smtverify.encode.counting import assign
from smtverify.encode.needs import Site
from smtverify.encode.problem import Consumed, Item
from smtverify.intruder.align import alternatives


class Match(NamedTuple):
    """A right call that a left call can be. With `copy` None, it is taken in a new copy."""

    site: Site
    copy: Copy | None


Seating = dict[Block, list[Match]]  # for each left scope, in the order of its calls


def matches(call: Term, target: Target) -> list[Match]:
    """The right calls that cover this one, whose names are the right limit's own."""
    sites = target.sites.get(call[0], ())
    target.knowledge.budget.tick(len(sites) // 4)
    found = []
    for site in sites:
        for chain in target.knowledge.chains(call, site.term):
            fixed = not target.folded and len(chain) == len(site.block)
            found.append(Match(site, chain if fixed else None))
    return found


def confirm(
    items: Iterable[Item],
    scope_of: dict[str, Block],
    naming: dict[str, str],
    target: Target,
    consumed: Consumed | None,
) -> Seating | None:
    """The right call for each left one, if `naming` embeds the items and all their copies."""
    knowledge, tree = target.knowledge, target.tree
    calls: dict[Block, list[Term]] = {}
    names: dict[Block, dict[str, None]] = {}
    in_use = [copy for copy, _ in consumed or ()]
    for part, scope in items:
        for name in atoms(part.term):
            if name in scope_of:
                if name not in naming:
                    return None
                names.setdefault(scope_of[name], {})[name] = None
            elif consumed is not None:
                in_use.append(tree.copy_of(name))
        term = substitute(part.term, naming)
        if isinstance(part, Call):
            calls.setdefault(scope, []).append(term)
        elif not all(map(knowledge.derivable, alternatives(term, knowledge.budget))):
            return None
    if target.folded:
        found = {scope: [matches(call, target) for call in own] for scope, own in calls.items()}
        if not all(map(all, found.values())):
            return None
        return {scope: [each[0] for each in own] for scope, own in found.items()}

    seating: Seating = {}
    # For each scope, the copies that enclosing scopes hold and that so exist only once.
    taken: dict[Block, frozenset[Copy]] = {
        (): frozenset() if consumed is None else with_ancestors(in_use)
    }
    for scope in sorted({s[:depth] for s in (*calls, *names) for depth in range(len(s) + 1)}):
        if scope:
            outer = [tree.copy_of(naming[name]) for name in names.get(scope[:-1], ())]
            taken[scope] = taken[scope[:-1]] | with_ancestors(outer)
        images = [naming[name] for name in names.get(scope, ())]
        if len(set(images)) < len(images) or not all(map(tree.owns, images)):
            return None
        if any(tree.copy_of(image) in taken[scope] for image in images):
            return None
        freed = () if scope or consumed is None else consumed
        seats = _seated(calls.get(scope, []), target, taken[scope], freed)
        if seats is None:
            return None
        seating[scope] = seats
    return seating


def _seated(
    calls: list[Term], target: Target, taken: frozenset[Copy], freed: Consumed
) -> list[Match] | None:
    found = {call: matches(call, target) for call in dict.fromkeys(calls)}
    endless = {call: match for call, own in found.items() for match in own if match.copy is None}
    by_seat = {(match.site.number, match.copy): match for own in found.values() for match in own}
    seats = {
        call: [
            (site.number, copy, number)
            for site, copy in own
            for number in range(freed.count((copy, site.term)) if copy in taken else site.times)
        ]
        for call, own in found.items()
    }
    given = assign({at: seats[call] for at, call in enumerate(calls) if call not in endless})
    if isinstance(given, list):
        return None
    return [endless.get(call) or by_seat[given[at][:2]] for at, call in enumerate(calls)]
