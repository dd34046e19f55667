"""Derivability by the sequent rules: left rules until nothing is new, then right rules."""

import itertools
from functools import lru_cache

from .conditions import solutions
from .equations import equations_among, is_swap, matches_under, normal, swapped
from .model import Private, Rule
from .terms import (
    ZERO,
    has_head,
    is_name,
    names_of,
    size,
    spellings,
    substitute,
    subterms,
    summands,
    xor,
)

_MOST_RULES_BACKWARDS = 4


@lru_cache(maxsize=256)
def knowledge_of(messages, rules):
    return Knowledge(messages, rules)


class Knowledge:
    """A rule that builds may do so without end. It is used forwards only while its results are no
    larger than what is written, and backwards a few times over. So only "derives" is certain."""

    def __init__(self, messages, rules=()):
        self.private = {each.constructor for each in rules if isinstance(each, Private)}
        self.equations = equations_among(tuple(rules))
        self.rules = [each for each in rules if isinstance(each, Rule)]
        self.rules += [
            Rule(left[1:], right, (), names_of(left, right) - set(variables))
            for left, right, variables in itertools.filterfalse(is_swap, self.equations)
            if left[0] not in self.private
        ]
        self._building = [r for r in self.rules if r.conclusion not in subterms(*r.premises)]
        self._spent = set()  # known messages that have nothing more to give
        self._goals = []  # those that rules are being tried for
        # A set that keeps its order.
        self.known = dict.fromkeys([normal(each, self.equations) for each in messages])
        written = [*self.known, *[rule.conclusion for rule in self._building]]
        self._largest = max(map(size, written), default=0) if self._building else None
        while news := [each for each in self._left_rules() if each not in self.known]:
            self.known.update(dict.fromkeys(news))

    def derives(self, message):
        """It is in normal form."""
        if message in self.known or self.builds(message):
            return True
        return bool(self._building) and self._concludes(message)

    def derives_all(self, messages):
        return all(map(self.derives, messages))

    def builds(self, message):
        """Whether a right rule ends a derivation of the message."""
        if is_name(message) or message[0] in self.private:
            return False
        if message[0] == "dh":
            ways = spellings(message) if has_head(message[2], "pub") else ()
            return any(self.derives_all(each[1:]) for each in ways)
        if message[0] == "xor":
            return self._remainder(self.opaque_part(message), self._echelon()) == ZERO
        ways = swapped(message, self.equations) if self.equations else [message]
        return any(self.derives_all(each[1:]) for each in ways)

    def _concludes(self, message):
        rules = [rule for rule in self._building if _may_be(rule, message)]
        if not rules or message in self._goals or len(self._goals) == _MOST_RULES_BACKWARDS:
            return False
        self._goals.append(message)
        try:
            return any(
                message in self._conclusions(rule, values)
                for rule in rules
                for values in matches_under(
                    self.equations, rule.conclusion, message, _variables(rule)
                )
            )
        finally:
            self._goals.pop()

    def opaque_part(self, message):
        """The sum of the summands that cannot be derived on their own."""
        return xor(*[each for each in summands(message) if not self.derives(each)])

    def opaque_sums(self):
        """A basis of the derivable sums of underivable summands."""
        return list(self._echelon().values())

    def _echelon(self):
        # A summand may itself hold a sum, so deciding it here could loop. The left rules
        # put each derivable summand of a known sum in `known`, and that is all this reads.
        rows = {}
        for message in self.known:
            if has_head(message, "xor"):
                row = xor(*[each for each in message[1:] if each not in self.known])
                row = self._remainder(row, rows)
                if row != ZERO:
                    rows[summands(row)[0]] = row
        return rows

    @staticmethod
    def _remainder(message, rows):
        for pivot, row in rows.items():
            if pivot in summands(message):
                message = xor(message, row)
        return message

    def _left_rules(self):
        for message in self.known:
            if not is_name(message) and message not in self._spent:
                yield from self._opened(message)
        for rule in self.rules:
            yield from self._conclusions(rule, {}, self._largest)

    def _opened(self, message):
        match message:
            case ("pair", first, second):
                self._spent.add(message)
                yield from (first, second)
            case ("enc" | "blind", plain, key) | ("aenc", plain, ("pub", key)):
                if plain in self.known or self.derives(key):
                    self._spent.add(message)
                    yield plain
            case ("sign", plain, key):
                if self.derives(("pub", key)):
                    yield plain
                if has_head(plain, "blind") and self.derives(plain[2]):
                    yield ("sign", plain[1], key)
            case ("xor", *parts):
                rows = self._echelon()
                for part in parts:
                    if self.derives(part) or self._remainder(part, rows) == ZERO:
                        yield part

    def _conclusions(self, rule, given, largest=None):
        """A variable lies in a part of a premise that is known as it stands. If not, the
        intruder builds all that is around it, and one known message does as well as another,
        unless a test tells them apart."""
        variables = _variables(rule)
        free = [each for each in variables if each in names_of(*rule.premises) - given.keys()]
        parts = subterms(*rule.premises)
        tested, anything = names_of(*rule.tests), list(self.known)
        ranges = {each: dict.fromkeys(anything[: None if each in tested else 1]) for each in free}
        for part in parts + [("pub", each[1]) for each in parts if has_head(each, "dh")]:
            for message in self.known if not is_name(part) else ():
                if has_head(message, part[0]):
                    for values in matches_under(self.equations, part, message, variables):
                        for variable in ranges.keys() & values.keys():
                            ranges[variable][values[variable]] = None
        for chosen in itertools.product(*ranges.values()):
            values = given | dict(zip(free, chosen, strict=True))
            for whole in solutions(rule.tests, variables, values, (), self.equations):
                conclusion, *premises = [
                    normal(substitute(each, whole), self.equations)
                    for each in (rule.conclusion, *rule.premises)
                ]
                if conclusion in self.known or (largest and size(conclusion) > largest):
                    continue
                if self.derives_all(premises) and not self.builds(conclusion):
                    yield conclusion


def _may_be(rule, message):
    if is_name(rule.conclusion):
        return rule.conclusion == message or rule.conclusion not in rule.constants
    return has_head(message, rule.conclusion[0])


@lru_cache(maxsize=256)
def _variables(rule):
    return tuple(sorted(names_of(*rule.premises, rule.conclusion, *rule.tests) - rule.constants))
