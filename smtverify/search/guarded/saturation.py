"""Finding a guarded invariant: resolve lemmas with rules until every case is covered."""

from __future__ import annotations

import heapq
import itertools
from collections.abc import Collection
from functools import partial

from smtverify.calculus.guarded import (
    KNOWN,
    GuardedInvariant,
    GuardedRule,
    gives,
    is_definite,
    is_message,
)
from smtverify.calculus.model import SECRET
from smtverify.calculus.shared_terms import Term, variable
from smtverify.calculus.terms import XOR
from smtverify.decide.guarded.closure import by_parts
from smtverify.decide.guarded.derived import Derived
from smtverify.decide.guarded.index import FactIndex
from smtverify.decide.guarded.prospects import Prospects, factored, needless_premise
from smtverify.decide.guarded.rules import (
    builders,
    covers,
    effort,
    instances,
    renamed_apart,
    resolvents,
    symbols_of,
)
from smtverify.decide.guarded.selection import Selection
from smtverify.decide.guarded.steps import ModelRules
from smtverify.search.guarded.forgetting import Forgetting
from smtverify.support.graphs import finishing_order, strong_components

_MANY_VARIANTS = 1.25  # of one rule under different guards
_TURNS_OF_A_LOOP = 3  # a lemma that is fed its own growing results so often is put off


class Kept(Derived):
    """A rule of the invariant, or a lemma."""

    __slots__ = ("apart", "fed", "has_twin", "numbers", "symbols")

    symbols: int
    has_twin: bool  # it stands for an equal one too, which was made otherwise
    numbers: tuple[int, int]  # in the index of all, and in that of its own kind
    apart: GuardedRule | None  # if it is a rule
    fed: dict[Derived, tuple[int, int]]  # for each lemma behind it: how often, and with what size


class Saturation:
    def __init__(
        self,
        model: ModelRules,
        selection: Selection,
        forgetting: Forgetting,
        types: Collection[str],
    ) -> None:
        """The intruder is granted every message with one of these `types` as its head."""
        self.model = model
        self.selection = selection
        self.forgetting = forgetting
        self.suppliers: FactIndex[GuardedRule] = FactIndex()
        self.origins: dict[GuardedRule, Kept] = {}  # of each supplier
        self.is_spoilt = False  # some rule lets the intruder know anything at all
        self._budget = model.budget
        self._lemmas: FactIndex[Kept] = FactIndex()  # filed under their first premises
        self._all: FactIndex[Kept] = FactIndex()
        self._queue: list[tuple[int, int, Kept]] = []
        self._order = itertools.count()
        self._offered: dict[GuardedRule, Kept] = {}
        self._removed: set[Derived | None] = set()
        self._prospects = Prospects(self.suppliers)
        self._left_as_written = _quiet_calls(model)
        self.granted: set[Derived] = set()
        for head in sorted(types):
            message = model.signature.term(head, *map(variable, range(model.theory.builders[head])))
            self.granted.add(granted := Kept(GuardedRule(model.signature.known(0, message))))
            granted.symbols = 0
            self._keep(granted)
        self._steps = [step.rule for step in model.steps][::-1]

    @property
    def is_finished(self) -> bool:
        return not self._steps and not self._queue

    def invariant(self) -> GuardedInvariant:
        rules = tuple([self.origins[apart].rule for apart in self.suppliers])
        return GuardedInvariant(
            rules,
            tuple([k.rule for k in self._lemmas]),
            self.model.remembered,
            cells=tuple(self.model.cells.cells),
        )

    def burden(self) -> set[str]:
        """If many rules differ only in their guards, the calls in those guards."""
        guards: dict[object, list[set[str]]] = {}
        for kept in self._all:
            guards.setdefault(kept.rule[:2], []).append({c.head.name for c in kept.rule.guard})
        if len(self._all) <= _MANY_VARIANTS * len(guards):
            return set()
        return {name for own in guards.values() if len(own) > 1 for each in own for name in each}

    def run(self, ticks: int) -> None:
        """Go on for about so many ticks."""
        end = self._budget.ticks + ticks
        while self._steps and self._budget.ticks < end:
            self._budget.tick(2)
            self._offer(Kept(self._steps.pop()))
        while self._queue and self._budget.ticks < end:
            kept = heapq.heappop(self._queue)[2]
            kept.symbols = symbols_of(kept.rule)
            if not kept.has_twin and not self._removed.isdisjoint((kept.parent, kept.other)):
                del self._offered[kept.rule]  # what has replaced its parent has cases of its own
            elif self._is_covered(kept.rule, kept.symbols) or self._is_built(kept):
                continue
            elif (half := self._unknown_half(kept.rule)) is not None:
                for rule in half:
                    self._offer(Kept(rule, None, kept))
            else:
                self._keep(kept)

    def _offer(self, kept: Kept) -> None:
        rule = kept.rule = self.forgetting.generalised(kept.exact)
        kept.has_twin, kept.apart = False, None
        if len(rule.premises) > 1 and (needless := needless_premise(rule)):
            factor = partial(factored, *needless)
            self._offer(Kept(factor(rule, rule)[0], factor, kept, rule))
        elif (first := self._offered.setdefault(rule, kept)) is kept:
            self._push(kept)
        else:
            first.has_twin = True

    def _push(self, kept: Kept) -> None:
        rule = kept.rule
        size = rule.fact.size + sum([each.size for each in rule.premises]) + 4 * len(rule.guard)
        size -= rule.fact.variables.bit_count()  # of two alike, the more general goes first
        heapq.heappush(self._queue, (size, next(self._order), kept))

    def _is_covered(self, rule: GuardedRule, symbols: int) -> bool:
        lacking = ~symbols
        general = [k.rule for k in self._all.more_general(rule.fact) if not k.symbols & lacking]
        self._budget.tick(1 + len(general) // 2)
        return any(covers(each, rule, self._budget) for each in general)

    def _covered_by(self, kept: Kept) -> list[Kept]:
        rule, symbols = kept.rule, kept.symbols
        special = [k for k in self._all.more_special(rule.fact) if k.symbols & symbols == symbols]
        self._budget.tick(2 + len(special) // 2)
        return [each for each in special if covers(rule, each.rule, self._budget)]

    def _is_built(self, kept: Kept) -> bool:
        """Can the intruder build the message anyway, whenever the rule gives it?"""
        fact, *asked = kept.rule
        if not is_message(fact):
            return False
        known = {fact.head(*each.parts): True for each in asked[0] if gives(each, fact)}
        return self.forgetting.certain.can_build(
            fact, known, lambda part: self._is_covered(GuardedRule(part, *asked), kept.symbols)
        )

    def _unknown_half(self, rule: GuardedRule) -> list[GuardedRule] | None:
        """If the intruder has a half of the rule's sum anyway, what it gains by the sum."""
        if not is_message(rule.fact) or rule.fact.parts[0].head.name != XOR:
            return None
        for parts in by_parts(rule):
            new = [part for part in parts if not self._is_covered(part, symbols_of(part))]
            if len(new) < 2:
                return [each for part in new for each in instances(part, {}, part.variables())]
        return None

    def _keep(self, kept: Kept) -> None:
        """Put it in the place of what it covers, and offer its cases."""
        rule = kept.rule
        if self.selection.notice_loops(rule):
            self._take_back_lemmas()
        at = self._selected(rule)
        if at is None and not is_definite(rule.fact):
            self.is_spoilt = True
            return
        if at is None and kept.parent is not None:
            rule = kept.rule = self.forgetting.with_crowd(kept)
        elif at is not None and self._goes_round(kept, rule.premises[at]):
            loop, is_put_off = rule.premises[at], self.selection.is_put_off
            premises = [p for p in rule.premises if p is loop or is_message(p) or not is_put_off(p)]
            guard = [c for c in rule.guard if not c.variables & loop.variables]
            rule = kept.rule = GuardedRule(rule.fact, tuple(premises), tuple(guard))
            at = premises.index(loop)
        kept.symbols = symbols_of(rule)
        for other in self._covered_by(kept):
            self._remove(other)
        if at is None:
            kept.apart = renamed_apart(rule)
            self.origins[kept.apart] = kept
            kept.numbers = self._all.add(rule.fact, kept), self.suppliers.add(rule.fact, kept.apart)
            if not any(rule[1:]) and is_message(rule.fact):
                self.forgetting.certain.add(kept)
            self._prospects.reconsider()
            self._notice_growth(kept)
            pairs = [(lemma, kept.apart) for lemma in self._lemmas.unifiable(rule.fact)]
        else:
            first, others = rule.premises[at], rule.premises[:at] + rule.premises[at + 1 :]
            kept.rule = rule._replace(premises=(first, *others))
            kept.numbers = self._all.add(rule.fact, kept), self._lemmas.add(first, kept)
            pairs = [(kept, way) for way in (*builders(first), *self.suppliers.unifiable(first))]
        for lemma, way in pairs:
            self._budget.tick()
            for index, case in enumerate(resolvents(lemma.rule, way)):
                self._budget.tick(effort(case))
                self._offer(Kept(case, resolvents, lemma, way, index, self.origins.get(way)))

    def _goes_round(self, lemma: Derived, premise: Term) -> bool:
        """A lemma for a bare variable must follow a loop, which ends once little else is left."""
        is_put_off = self.selection.is_put_off
        firsts = (first for each in lemma.ancestors() for first in each.rule.premises[:1])
        return is_put_off(premise) and sum(map(is_put_off, firsts)) >= _TURNS_OF_A_LOOP

    def _remove(self, kept: Kept) -> None:
        self._removed.add(kept)
        self._all.remove(kept.numbers[0])
        (self._lemmas if kept.apart is None else self.suppliers).remove(kept.numbers[1])

    def _selected(self, rule: GuardedRule) -> int | None:
        """A premise that nothing gives yet, since the lemma then waits; or a call; or the largest.

        No rule may give a bare variable, so there even a typed premise is taken by cases.
        """
        if rule.fact.head.name in self._left_as_written:
            return None
        selection = self.selection
        places = [at for at, each in enumerate(rule.premises) if is_definite(each)]
        chosen = [
            at
            for at in places
            if not selection.is_left_alone(rule.premises[at])
            and not selection.is_put_off(rule.premises[at])
        ]
        if not chosen and not is_definite(rule.fact):
            chosen = [
                at for at in places if rule.premises[at].variables & rule.fact.variables
            ] or places
        if len(chosen) < 2:
            return chosen[0] if chosen else None
        ranks = {
            at: (self._prospects.is_possible(p := rule.premises[at]), is_message(p), -p.size)
            for at in chosen
        }
        return min(chosen, key=ranks.__getitem__)

    def _notice_growth(self, kept: Kept) -> None:
        """Put off the first premise of a lemma that is fed its own results, ever larger."""
        fed: dict[Derived, tuple[int, int]] = {}
        own: list[tuple[Derived, Kept]] = []
        link: Derived = kept
        while link.parent is not None:
            if isinstance(link.other, Kept):
                own.append((link.parent, link.other))
                for lemma, count in link.other.fed.items():
                    if count > fed.get(lemma, (0, 0)):
                        fed[lemma] = count
            link = link.parent
        for lemma, supplier in own:
            turns, size = supplier.fed.get(lemma, (0, 0))
            if is_definite(lemma.rule.fact) and (grown := supplier.rule.fact.size) > size:
                fed[lemma] = max((turns + 1, grown), fed.get(lemma, (0, 0)))
                if turns + 1 >= _TURNS_OF_A_LOOP and self.selection.put_off(lemma.rule.premises[0]):
                    self._take_back_lemmas()
        kept.fed = fed

    def _take_back_lemmas(self) -> None:
        """Those whose first premise is now put off must choose again."""
        for lemma in self._lemmas:
            if is_definite(lemma.rule.fact) and self.selection.is_put_off(lemma.rule.premises[0]):
                self._remove(lemma)
                again = Kept(
                    lemma.exact, lemma.make, lemma.parent, lemma.way, lemma.index, lemma.other
                )
                again.rule, again.has_twin, again.apart = lemma.rule, True, None
                self._push(again)


def _quiet_calls(model: ModelRules) -> set[str]:
    """The calls that no message depends on. Their rules are left for the properties to take by
    cases, since those ask only about some. The report lists each `Secret`, so those are worked out.
    """
    needs: dict[str, list[str]] = {KNOWN: []}
    for fact, premises, _, _ in [step.rule for step in model.steps]:
        calls = [premise.head.name for premise in premises if not is_message(premise)]
        needs.setdefault(KNOWN if is_message(fact) else fact.head.name, []).extend(calls)
        needs.update({name: [] for name in calls if name not in needs})
    group = strong_components(needs)
    cyclic = _cyclic(needs)
    busy = set(finishing_order([KNOWN, SECRET, *cyclic], needs, set()))
    # A cycle is cut where it is entered. With the rest written out, it is a loop of one rule.
    steps = [step.rule for step in model.steps if step.rule.fact.head.name in cyclic]
    inner = set(cyclic) - {
        fact.head.name
        for fact, premises, _, _ in steps
        if group[fact.head.name] not in [group.get(premise.head.name) for premise in premises]
    }
    inner.difference_update(
        _cyclic({name: [n for n in needs[name] if n in inner] for name in inner})
    )
    return (needs.keys() - busy) | (inner - {KNOWN, SECRET})


def _cyclic(needs: dict[str, list[str]]) -> list[str]:
    group = strong_components(needs)
    return [name for name, own in needs.items() if group[name] in map(group.get, own)]
