"""What can be done with guarded rules: taking instances, resolving a premise, and covering.

Fix a trace. Its calls make each guard true or false, and a fact is then *derivable* from a set
of rules in these ways, on terms that no equation simplifies:

- it is the fact of a rule whose guard and conditions are true and whose premises are derivable.
  A rule for a message in one phase gives it in all later ones;
- it is a message that the intruder builds from derivable parts, or a name of its own;
- it is data, such as a pair, with derivable parts. Data is derivable in no other way, since no rule
  of an invariant has data or a bare variable as its message.

The *weight* of a derivation counts its steps of the first two kinds. Resolving a premise lowers
the total weight of a rule's premises, and covering never raises it. Each proof by cases in this
package is an induction on that total.

A certificate may use any head that it can spell. The argument is about all terms, so that does no
harm. It cannot spell the heads of goals, or of what comes before what.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator

from smtverify.calculus.guarded import GuardedRule, as_given, gives
from smtverify.calculus.shared_terms import (
    APART,
    HOLE,
    REDUCIBLE,
    Parts,
    Symbol,
    Term,
    Values,
    apart,
    substituting,
    variable,
)
from smtverify.calculus.terms import DH, PUB, XOR
from smtverify.decide.guarded.conditions import implies, simplified
from smtverify.decide.guarded.sums import halves
from smtverify.decide.guarded.unification import Images, Pair, Solution, match, unify, values_of
from smtverify.support.budget import Budget


def instances(rule: GuardedRule, values: Values, own: int) -> list[GuardedRule]:
    """Rules that together say all that this one says under a solution of `unify`.

    Data is split, and what cannot happen or says nothing is left out. The variables of `own` keep
    their names if they can.
    """
    of_each = Solution(values, own).of_each
    fact, *needed = of_each((rule.fact, *rule.premises))
    premises = _split(needed)
    guard = tuple(dict.fromkeys(of_each(rule.guard))) if rule.guard else ()
    conditions = simplified(of_each(rule.conditions)) if rule.conditions else ()
    if conditions is None:
        return []
    symbols = fact.symbols
    for part in (*premises, *guard):
        symbols |= part.symbols
    if symbols & REDUCIBLE:
        return []
    if len(guard) > 1 and (equations := _one_call_per_run(guard)):
        rule = GuardedRule(fact, premises, guard, conditions)
        own = rule.variables()
        return [each for values in unify(equations) for each in instances(rule, values, own)]
    return [
        GuardedRule(part, premises, guard, conditions)
        for part in _split([fact])
        if not any(each.parts == part.parts and gives(each, part) for each in premises)
    ]


def _split(facts: Iterable[Term]) -> Parts:
    """Each once, with the parts in the place of data, which is derivable just if they all are."""
    found: dict[Term, None] = {}
    for fact in facts:
        if fact.head.phase >= 0 and fact.parts[0].head.is_data:
            pending, seen = [fact.parts[0]], set()
            while pending:
                if not (message := pending.pop()).head.is_data:
                    found[fact.head(message)] = None
                elif message not in seen:
                    seen.add(message)
                    pending += message.parts[::-1]
        else:
            found[fact] = None
    return tuple(found)


def _one_call_per_run(guard: Parts) -> list[Pair]:
    """A trace has one call to a process for each run, so two of them in a guard must be equal."""
    first: dict[object, Term] = {}
    return [
        (call, earlier)
        for call in guard
        if (earlier := first.setdefault((call.head, call.parts[0]), call)) is not call
    ]


def renamed_apart(rule: GuardedRule) -> GuardedRule:
    """The same rule, with variables that no rule has as its own."""
    return GuardedRule(apart(rule.fact), *[tuple(map(apart, part)) for part in rule[1:]])


def joined(
    case: GuardedRule, other: GuardedRule, equations: list[Pair], without: int | None = None
) -> list[GuardedRule]:
    """The case under the equations, with all that the other rule asks for, which is renamed apart.

    The premise at `without` is left out.
    """
    if not (solutions := unify(equations)):
        return []
    premises = case.premises
    both = GuardedRule(
        case.fact,
        (premises if without is None else premises[:without] + premises[without + 1 :])
        + other.premises,
        case.guard + other.guard,
        case.conditions + other.conditions,
    )
    own = case.variables()
    return [each for values in solutions for each in instances(both, values, own)]


def resolvents(
    case: GuardedRule, supplier: GuardedRule, at: int = 0, premise: Term | None = None
) -> list[GuardedRule]:
    """The cases in which a premise is derived by the supplier, which is renamed apart.

    `premise` is what the one at that place asks for, if it is dated.
    """
    wanted, fact = as_given(premise or case.premises[at]), supplier.fact
    if not gives(fact, wanted):
        return []
    pair = (fact, wanted) if fact.head.phase < 0 else (fact.parts[0], wanted.parts[0])
    return joined(case, supplier, [pair], at)


def recipes(message: Term) -> list[Parts]:
    """Lists of parts from which the intruder builds the message, whatever its variables hold."""
    head = message.head
    if head.name == DH and len(message.parts) == 2:
        return [(own, head.signature(PUB, 1)(other)) for own, other in message.spellings]
    if head.name == XOR:
        return halves(message)
    return list(message.spellings or [message.parts]) if head.is_built else []


def builders(premise: Term) -> list[GuardedRule]:
    """Rules, as if renamed apart, for all ways to build a premise, which is no bare variable."""
    if premise.head.phase < 0:
        return []
    message = premise.parts[0]
    if message.spellings and message.head.is_built and message.head.name not in (DH, XOR):
        # Values may give it spellings that it has not got yet, and unification finds those.
        parts = [variable(at, APART) for at in range(len(message.parts))]
        return [GuardedRule(premise.head(message.head(*parts)), tuple(map(premise.head, parts)))]
    return [GuardedRule(premise, tuple(map(premise.head, parts))) for parts in recipes(message)]


def effort(rule: GuardedRule) -> int:
    """The ticks that making the rule counts for."""
    return 2 + (len(rule.premises) + len(rule.guard) + min(rule.fact.size, 200) // 8) // 3


def symbols_of(rule: GuardedRule) -> int:
    """A rule can cover only one that has all of these, so most pairs need no closer look."""
    asked = 0
    for part in (*rule.premises, *rule.guard):
        asked |= part.symbols
    return asked


def coverings(general: GuardedRule, special: GuardedRule, budget: Budget) -> Iterator[Images]:
    """Each substitution under which `general` yields all that `special` does, from no more.

    Premises are placed one to one: if two could share a place, a lemma could cover its own
    resolvent, and a set would look closed when it is not. Calls in the guard have no weight, so
    they may share.
    """
    if len(general.premises) > len(special.premises) or not gives(general.fact, special.fact):
        return
    if not (starts := matches(general.fact, special.fact, {})):
        return
    choices = _choices(general, special)
    for start in () if choices is None else starts:
        for images in _placed(choices, 0, start, 0, budget):  # type: ignore[arg-type]
            if not general.conditions or meets_conditions(general.conditions, special, images):
                yield images


def covers(general: GuardedRule, special: GuardedRule, budget: Budget) -> bool:
    return next(coverings(general, special, budget), None) is not None


def covers_as_written(general: GuardedRule, special: GuardedRule) -> bool:
    """The quick case of `covers`, in which each variable stands for itself."""
    _, premises, guard, conditions = general
    return (
        general.fact is special.fact
        and len(set(premises).intersection(special.premises)) == len(premises)
        and set(guard).issubset(special.guard)
        and set(conditions).issubset(special.conditions)
    )


def matches(pattern: Term, fact: Term, images: Images) -> list[Images]:
    """Of two facts, where one gives the other."""
    if fact.head.phase < 0:
        return match(pattern, fact, images)
    return match(pattern.parts[0], fact.parts[0], images)


# A part, and where it may go: the bit of the premise that it then uses up, if any, and the fact.
_Choice = tuple[Term, list[tuple[int, Term]]]


def _choices(general: GuardedRule, special: GuardedRule) -> list[_Choice] | None:
    """Those with the fewest places first, and bare variables last. None if some part has none."""
    choices: list[_Choice] = []
    bare: list[_Choice] = []
    for part in general.premises:
        symbols = part.symbols
        places = [
            (1 << at, place)
            for at, place in enumerate(special.premises)
            if place.symbols & symbols == symbols and gives(place, part)
        ]
        if not places:
            return None
        (choices if symbols else bare).append((part, places))
    calls: dict[Symbol, list[Term]] = {}
    for call in special.guard if general.guard else ():
        calls.setdefault(call.head, []).append(call)
    for part in general.guard:
        symbols = part.symbols
        places = [(0, c) for c in calls.get(part.head, ()) if c.symbols & symbols == symbols]
        if not places:
            return None
        choices.append((part, places))
    choices.sort(key=lambda choice: len(choice[1]))
    return choices + bare


def _placed(
    choices: list[_Choice], at: int, images: Images, used: int, budget: Budget
) -> Iterator[Images]:
    """A place for each part from `at` on, all in agreement."""
    if at == len(choices):
        yield images
        return
    part, places = choices[at]
    if not part.symbols and (image := images.get(part.parts[0])) is not None:
        places = [place for place in places if place[1].parts[0] is image]
    if len(places) > 1:
        budget.tick()
    for premise, place in places:
        if not premise & used:
            for extended in matches(part, place, images):
                yield from _placed(choices, at + 1, extended, used | premise, budget)


def meets_conditions(conditions: Parts, special: GuardedRule, images: Images) -> bool:
    """A part of a missing row is no value if it has a hole, which a `!=` would take for its own."""
    values = values_of(images)
    fixed = sum([bit for bit, value in values.items() if not value.symbols & HOLE])
    if any(condition.variables & ~fixed for condition in conditions):
        return False
    return implies(special.conditions, map(substituting(values), conditions))
