"""Random limits, and changes to a limit that keep its meaning, shrink it or disturb it."""

from tests.reference.limits import (
    Limit,
    free_names,
    levels,
    parallel,
    refresh,
    restrict,
    substitute_limit,
)
from tests.reference.terms import fresh_name, names_of, substitute

from .theories import derivable_message, random_message

GLOBALS = ("g", "h")
ARITIES = {"A": 1, "B": 2, "C": 1}


def random_limit(rng, theory, height=2, scope=GLOBALS):
    names = [fresh_name() for _ in range(rng.randint(0, 2))]
    scope = (*scope, *names, *names)
    messages = [random_message(rng, theory, scope) for _ in range(rng.randint(0, 2))]
    calls = [
        (process, *[random_message(rng, theory, scope, rng.random() < 0.2) for _ in range(arity)])
        for process, arity in rng.choices(list(ARITIES.items()), k=rng.randint(0, 2))
    ]
    blocks = [
        random_limit(rng, theory, rng.randrange(height), scope)
        for _ in range(rng.randint(height == 2, height))
    ]
    return restrict(names, Limit((), tuple(messages), tuple(calls), tuple(blocks)))


def shuffled(rng, limit):
    """The same limit with other bound names, and its parts in another order."""
    limit = refresh(limit)
    limit = limit._replace(blocks=[shuffled(rng, block) for block in limit.blocks])
    return Limit(*[tuple(rng.sample(parts, len(parts))) for parts in limit])


def smaller(rng, theory, limit, known=()):
    """A limit included in the given one: partly unfolded, thinned, and knowing other things."""

    def some(parts, share):
        return tuple(part for part in parts if rng.random() < share)

    limit = refresh(limit)
    known = (*known, *limit.messages)
    copies = [
        smaller(rng, theory, block, known)
        for block in limit.blocks
        for _ in range(rng.choice([0, 0, 1, 2]))
    ]
    blocks = tuple(smaller(rng, theory, block, known) for block in some(limit.blocks, 0.6))
    whole = parallel(Limit(limit.names, limit.messages, some(limit.calls, 0.8), blocks), *copies)
    known = (*known, *whole.messages)
    derived = [derivable_message(rng, theory, known) for _ in range(rng.randint(0, 2)) if known]
    return restrict((), whole._replace(messages=(*some(whole.messages, 0.6), *derived)))


def disturbed(rng, theory, limit, spare_name=GLOBALS[0]):
    """The limit with one small change at one level."""
    target = rng.choice(list(levels(limit)))

    def visit(level, scope):
        scope = (*scope, *level.names)
        if level is target:
            return restrict((), _changed(rng, theory, level, scope))
        return restrict((), level._replace(blocks=tuple(visit(b, scope) for b in level.blocks)))

    return visit(limit, tuple(sorted(free_names(limit))) or (spare_name,))


def _changed(rng, theory, level, scope):
    field = rng.choice(["messages", "calls", "calls", "blocks"])
    parts = list(getattr(level, field))
    if not parts or rng.random() < 0.15:
        return parallel(level, Limit(messages=(random_message(rng, theory, scope, 1),)))
    part = parts.pop(rng.randrange(len(parts)))
    rest = level._replace(**{field: tuple(parts)})
    alone = Limit(**{field: (part,)})
    change = rng.choice(["rename", "rename", "drop", "multiply"])
    if change == "drop":
        return parallel(rest, refresh(part)) if field == "blocks" else rest
    if change == "multiply" and field == "calls":
        return parallel(level, rng.choice([alone, Limit(blocks=(alone,))]))
    if field == "blocks":
        if change == "multiply":  # its copies now share their names
            return parallel(rest, Limit(part.names, blocks=(part._replace(names=()),)))
        old = rng.choice(sorted(free_names(part)) or scope)
        return parallel(rest, substitute_limit(alone, {old: rng.choice(scope)}))
    old = rng.choice(sorted(names_of(part)) or scope)
    return parallel(rest, Limit(**{field: (substitute(part, {old: rng.choice(scope)}),)}))


def name_total(limit):
    return sum(len(level.names) for level in levels(limit))


def random_question(rng, theory, most_names=7):
    """Two unions of limits. The left is in the right, or nearly so."""
    rights = [
        max(random_limit(rng, theory), random_limit(rng, theory), key=name_total)
        for _ in range(rng.choice([1, 1, 1, 2]))
    ]
    lefts = []
    while not lefts or (len(lefts) < 2 and rng.random() < 0.15):
        left = smaller(rng, theory, rng.choice(rights))
        for _ in range(rng.choice([0, 1, 1, 2])):
            left = disturbed(rng, theory, left)
        if name_total(left) <= most_names:
            lefts.append(shuffled(rng, left))
    return lefts, rights
