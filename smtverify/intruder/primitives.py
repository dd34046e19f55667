"""The table of primitives: what the intruder can build, and what it can take apart."""

from __future__ import annotations

from collections.abc import Iterable
from typing import NamedTuple

from smtverify.calculus.model import Model, NeverLimit, Rule
from smtverify.calculus.terms import (
    AENC,
    BLIND,
    ENC,
    HASH,
    PAIR,
    PUB,
    SIGN,
    XOR,
    Compound,
    Term,
    constructors,
    subterms,
    variables,
)

ARITIES = {PAIR: 2, ENC: 2, AENC: 2, PUB: 1, SIGN: 2, HASH: 1, BLIND: 2, XOR: 2}

UNBLIND = Rule(((SIGN, (BLIND, "?m", "?r"), "?k"), "?r"), (SIGN, "?m", "?k"), "unblind")
BUILT_IN_RULES = (
    Rule(((PAIR, "?m", "?n"),), "?m", "split"),
    Rule(((PAIR, "?m", "?n"),), "?n", "split"),
    Rule(((ENC, "?m", "?k"), "?k"), "?m", "decrypt"),
    Rule(((AENC, "?m", (PUB, "?k")), "?k"), "?m", "decrypt"),
    Rule(((SIGN, "?m", "?k"), (PUB, "?k")), "?m", "verify"),
    Rule(((BLIND, "?m", "?r"), "?r"), "?m", "unblind"),
    UNBLIND,
)


class Opening(NamedTuple):
    """One way to use a rule: know a message of this shape, and derive the keys."""

    shape: Compound
    keys: tuple[Term, ...]
    rule: Rule
    repeated: frozenset[str]  # the variables that the shape holds more than once
    has_open_keys: bool  # a key holds a variable that the shape does not fix

    @property
    def inspected(self) -> list[str]:
        """The variables on whose values it depends whether the rule applies."""
        return [*variables(*self.keys), *sorted(self.repeated)]


def _opening(shape: Compound, keys: list[Term], rule: Rule) -> Opening:
    occurrences = [part for part in subterms(shape) if isinstance(part, str)]
    repeated = frozenset(name for name in occurrences if occurrences.count(name) > 1)
    open_keys = any(name not in occurrences for name in variables(*keys))
    return Opening(shape, tuple(keys), rule, repeated, open_keys)


def _openings(rule: Rule) -> list[Opening]:
    """The intruder may know the first premise, or an inner part and build the layers around it."""
    premise, *keys = rule.premises
    found: list[Opening] = []
    while premise != rule.conclusion and not isinstance(premise, str):
        found.append(_opening(premise, keys, rule))
        parts = list(premise[1:])
        inner = next((part for part in parts if rule.conclusion in subterms(part)), None)
        if inner is None:  # unblinding, which gains nothing from a signature the intruder made
            break
        parts.remove(inner)
        premise, keys = inner, keys + parts
    return found


class Theory:
    """The primitives and the global names in use for one question."""

    def __init__(
        self, arities: dict[str, int], user_rules: Iterable[Rule], global_names: Iterable[str]
    ) -> None:
        self.global_names = list(dict.fromkeys(global_names))
        self.has_xor = XOR in arities
        self.builders = {head: arity for head, arity in arities.items() if head != XOR}
        self.openings: dict[str, list[Opening]] = {}
        for rule in (*BUILT_IN_RULES, *user_rules):
            for opening in _openings(rule):
                self.openings.setdefault(opening.shape[0], []).append(opening)


def theory_of(*models: Model, also: Iterable[Term] = ()) -> Theory:
    """Pairs, symmetric encryption, and every other primitive that the models mention.

    A constructor that no model mentions behaves as a pair that nobody splits, so leaving it out
    of the intruder's choices hides no attack.
    """
    terms = list(also)
    rules = [rule for model in models for rule in model.rules]
    for model in models:
        limits = [*model.limits, *(p.limit for p in model.properties if isinstance(p, NeverLimit))]
        terms += [term for limit in limits for term in limit.terms()]
        terms += [term for action in model.actions() for term in action.terms()]
    terms += [premise for rule in rules for premise in rule.premises]
    used = constructors(*terms) | {PAIR, ENC}
    if AENC in used or SIGN in used:
        used.add(PUB)
    arities = {head: arity for head, arity in ARITIES.items() if head in used}
    for model in models:
        arities.update(model.functions)
    return Theory(arities, rules, [name for model in models for name in model.globals])
