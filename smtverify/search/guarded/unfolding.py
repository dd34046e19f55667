"""From an open case back to the steps of the model that it was derived from."""

from __future__ import annotations

import itertools
from collections import Counter, deque
from collections.abc import Callable, Collection

from smtverify.calculus.guarded import GuardedRule, is_message
from smtverify.calculus.shared_terms import (
    APART,
    VARIABLE,
    Term,
    Values,
    bits,
    simplifying,
    substituting,
    unused_variables,
    variable_of,
    variables_in,
)
from smtverify.decide.guarded.derived import Derived
from smtverify.decide.guarded.goals import NO_LATER
from smtverify.decide.guarded.rules import matches, recipes, renamed_apart
from smtverify.decide.guarded.unification import values_of
from smtverify.search.guarded.saturation import Kept, Saturation

CUT = "<cut>"  # in a guard, twice with one number: a variable, and the part that it stood for
_MOST_USES = 12  # where runs are not told apart, a derivation can double at each step
_TRACKS = ("<of the parent>", "<of the other>")  # conditions that only carry variables along


class Unfolder:
    def __init__(self, saturation: Saturation) -> None:
        self.saturation = saturation
        model = saturation.model
        self._made = [step.rule for step in (*model.steps, *model.endless)]
        self._steps: dict[GuardedRule, Derived] = {}  # renamed apart, as `past` takes them
        self._images: dict[Derived, list[tuple[Derived, int, Term]]] = {}
        self._last: tuple[Derived, GuardedRule] | None = None
        self._numbers = itertools.count()

    def sketch(self, case: Derived) -> GuardedRule:
        """The case with all that its steps say in the guard, and all that they still need.

        Two steps of one run are not yet made to agree.
        """
        if self._last is None or self._last[0] is not case:
            self._last = case, _Unfolding(self, case).rule()
        return self._last[1]

    def sources(self, derived: Derived) -> list[tuple[Derived, int, Term]]:
        """Each rule that it was made from, that rule's variables, and what they became.

        Nothing of this is kept while saturating, so it is made once more.
        """
        if derived not in self._images:
            assert derived.parent is not None
            make = self.saturation.model.signature.term
            other = derived.other or self._origin(derived.way)
            parents = [derived.parent, *filter(None, [other])]
            rules = [derived.parent.rule, derived.way or derived.exact]
            for at, parent in enumerate(parents):
                own = [variable_of(bit << (at * APART)) for bit in bits(parent.rule.variables())]
                rules[at] = rules[at]._replace(
                    conditions=(*rules[at].conditions, make(_TRACKS[at], *own))
                )
            if derived.make is None:  # a part of its parent, with the same variables
                tracks = list(rules[0].conditions)
            else:
                tracks = list(derived.make(*rules)[derived.index].conditions)
            self._images[derived] = [
                (parent, parent.rule.variables(), next(t for t in tracks if t.head.name == name))
                for parent, name in zip(parents, _TRACKS, strict=False)
            ]
        return self._images[derived]

    def _origin(self, way: GuardedRule | None) -> Derived | None:
        """None for what the intruder builds, and for what a restriction says."""
        if way is None or way in self.saturation.origins:
            return way and self.saturation.origins[way]
        if not is_message(way.fact) and way not in self._steps:
            alike = [rule for rule in self._made if rule.fact.head is way.fact.head]
            self._steps.update({renamed_apart(rule): Derived(rule) for rule in alike})
        return self._steps.get(way)

    def cut_number(self) -> Term:
        return self.saturation.model.signature.term(f"{CUT}{next(self._numbers) % 256}")


class _Unfolding:
    def __init__(self, unfolder: Unfolder, case: Derived) -> None:
        self._unfolder = unfolder
        self._saturation = unfolder.saturation
        self._case = case.rule
        self._unused = unused_variables(case.rule.variables())
        self._needs = dict.fromkeys(case.rule.premises)
        self._guard = dict.fromkeys(case.rule.guard)
        self._conditions = dict.fromkeys(case.rule.conditions)
        self._dated = variables_in([c for c in case.rule.guard if c.head.name == NO_LATER])
        self._uses: Counter[Derived] = Counter()
        self._seen: set[object] = set()
        self._pending = deque(
            [(case, {bit: variable_of(bit) for bit in bits(case.rule.variables())})]
        )

    def rule(self) -> GuardedRule:
        while self._pending:
            self._saturation.model.budget.tick(2)
            self._unfold(*self._pending.popleft())
        # A rule that has forgotten a term may stand for the steps that simplify it, too.
        simplify = simplifying()
        parts = [tuple(map(simplify, own)) for own in (self._needs, self._guard, self._conditions)]
        return GuardedRule(self._case.fact, *parts)

    def _unfold(self, derived: Derived, values: Values) -> None:
        """`values` are for the variables of its rule. Those that it has forgotten get new ones."""
        rule, exact = derived.rule, derived.exact
        instance = substituting(values, lambda _: next(self._unused))
        if isinstance(derived, Kept) and derived.apart is not None:
            runs = [instance(call.parts[0]) for call in rule.guard if self._dated]
            runs = [run for run in runs if run.variables & self._dated]
            key = (derived, *runs, *map(instance, (rule.fact, *rule.premises)))
            if self._uses[derived] >= _MOST_USES:
                self._pending.clear()
                return
            if key in self._seen:
                return  # one derivation of a fact is enough, unless the order of its runs matters
            self._seen.add(key)
            self._uses[derived] += 1
        if rule is not exact:
            instance = self._restored(derived, values)
        if derived in self._saturation.granted:
            self._supply(instance(rule.fact))
        elif derived.parent is None:
            self._guard.update(dict.fromkeys(map(instance, exact.guard)))
            self._conditions.update(dict.fromkeys(map(instance, exact.conditions)))
        else:
            for source, variables, images in self._unfolder.sources(derived):
                own = dict(zip(bits(variables), map(instance, images.parts), strict=True))
                self._pending.append((source, own))

    def _restored(self, derived: Derived, values: Values) -> Callable[[Term], Term]:
        """Ask again for what the rule has forgotten. Returns the values for the exact rule."""
        rule, exact = derived.rule, derived.exact
        cuts = self._saturation.forgetting.stand_ins.get(exact, {})
        stand_ins = sum([each.variables for each in cuts])
        own = {bit: value for bit, value in values.items() if not bit & stand_ins}
        instance = substituting(own, lambda _: next(self._unused))
        for stand_in, part in cuts.items():
            if stand_in.variables in values:
                number, cut = self._unfolder.cut_number(), rule.fact.head.signature(CUT, 2)
                self._guard[cut(number, values[stand_in.variables])] = None
                self._guard[cut(number, instance(part))] = None
        for premise in exact.premises:
            if premise not in rule.premises:
                self._supply(instance(premise), {*map(instance, exact.premises)})
        return instance

    def _supply(self, need: Term, others: Collection[Term] = ()) -> None:
        """Meet the need from what is certain, and else leave it open."""
        if need in self._seen:
            return
        self._seen.add(need)
        certain = self._saturation.forgetting.certain
        if is_message(need) and need.parts[0].head is not VARIABLE:
            source = certain.rule_for(need)
            if source is not None and source not in self._saturation.granted:
                self._pending.append((source, values_of(matches(source.rule.fact, need, {})[0])))
                return
            known = dict.fromkeys(others, True)
            for parts in recipes(need.parts[0]):
                inner = [need.head(part) for part in parts]
                if source or all(
                    p in known or certain.rule_for(p) or certain.can_build(p, known)
                    for p in inner
                    if p.symbols
                ):
                    for each in inner:
                        if each not in others or not each.symbols:
                            self._supply(each, others)
                    return
        self._needs[need] = None
