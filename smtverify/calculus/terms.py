"""Messages. A name or variable is a string; anything else is a tuple `(constructor, *parts)`.

Plain strings and tuples are hashed and compared in C, which is where most of the time goes.
The spelling of a string says what it is:

    kab       a global name
    na#3      a bound name; the tag after `#` makes it unique and is never shown
    na#3@0.1  that name in another copy of its block (see `tree`)
    k#7+0     a name that a step makes
    i#!0      a name that the intruder makes
    ?x, ?x#2  a parameter or a pattern variable
"""

from __future__ import annotations

import heapq
from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import TypeAlias, TypeGuard

Compound: TypeAlias = tuple["Term", ...]
Term: TypeAlias = str | Compound
# A `term[0]`, which is always a string. Typing that place apart would make mypy reject `term[1]`.
Head: TypeAlias = Term
Substitution: TypeAlias = Mapping[str, Term]

PAIR = "pair"
ENC = "enc"
AENC = "aenc"
PUB = "pub"
SIGN = "sign"
HASH = "hash"
BLIND = "blind"
XOR = "xor"  # any number of summands, sorted; build it with `xor`
DH = "dh^"  # `(DH, x, (PUB, y))`; build it with `dh`. A model may have a `#fun dh/2` of its own
NEXT = "+1"  # `(NEXT, M)` is `M + 1`. The intruder can add one, and take it off again
ANY = "*"
SUMMARY = "*[]"  # `(SUMMARY, a, (HASH, ITSELF))` is `*[a, hash(_)]`: a, hash(a), hash(hash(a)), ...
RECURSION = "_"
NAME_OR_ANY = "x*"  # `(NAME_OR_ANY, x)` is `x*`

ZERO: Compound = (XOR,)
NOUGHT: Compound = ("+0",)  # the least number
WILDCARD: Compound = (ANY,)
ITSELF: Compound = (RECURSION,)
WILDCARD_HEADS = frozenset({ANY, NAME_OR_ANY, SUMMARY, RECURSION})
BUILT_IN_HEADS = frozenset({PAIR, ENC, AENC, PUB, SIGN, HASH, BLIND, XOR, DH, NEXT, NOUGHT[0]})


def is_variable(term: Term) -> TypeGuard[str]:
    return isinstance(term, str) and term[0] == "?"


def is_bound(name: str) -> bool:
    """Is this name made by a `new`, as opposed to a global name or a variable?"""
    return "#" in name and name[0] != "?"


def intruder_name(number: int) -> str:
    return f"i#!{number}"


def is_intruder_name(name: str) -> bool:
    return name.startswith("i#!")


def head_of(term: Term) -> Head:
    """A name stands for itself."""
    return term if isinstance(term, str) else term[0]


def is_sum(term: Term) -> bool:
    return not isinstance(term, str) and term[0] == XOR


def spelling(name: str) -> str:
    """The name or variable as the user wrote it."""
    return name.partition("#")[0].lstrip("?")


def tuple_of(parts: Iterable[Term]) -> Term:
    """`(a, (b, c))` from `a, b, c`."""
    *firsts, result = parts
    for part in reversed(firsts):
        result = (PAIR, part, result)
    return result


def components(term: Term) -> list[Term]:
    """What is left of a message when all its outer pairs are split."""
    if isinstance(term, str) or term[0] != PAIR:
        return [term]
    return components(term[1]) + components(term[2])


def summands(term: Term) -> tuple[Term, ...]:
    """A message that is no sum is its own one summand, and `0` has none."""
    return term[1:] if not isinstance(term, str) and term[0] == XOR else (term,)


def xor(terms: Iterable[Term]) -> Term:
    """The normal form of the sum of messages that are themselves in normal form."""
    odd: dict[Term, None] = {}
    uncancellable: list[Term] = []
    for term in terms:
        for summand in summands(term):
            if has_wildcard(summand):
                # Each wildcard stands on its own, and the sum of two derivable messages is one.
                if summand != WILDCARD or summand not in uncancellable:
                    uncancellable.append(summand)
            elif summand in odd:
                del odd[summand]
            else:
                odd[summand] = None
    left = [*odd, *uncancellable]
    return left[0] if len(left) == 1 else (XOR, *sorted(left, key=repr))


def dh(secret: Term, share: Term) -> Term:
    """The normal form of `dh(secret, share)`: of the two secret keys, the lesser comes first."""
    if not isinstance(share, str) and share[0] == PUB and repr(share[1]) < repr(secret):
        return (DH, share[1], (PUB, secret))
    return (DH, secret, share)


def is_public_key(term: Term) -> bool:
    return not isinstance(term, str) and term[0] == PUB


def orientations(secret: Compound) -> list[Compound]:
    """The spellings of one `dh`: as it is, and with its two secret keys swapped."""
    _, own, share = secret
    if not is_public_key(share) or share[1] == own:
        return [secret]
    return [secret, (DH, share[1], (PUB, own))]


def shares(*terms: Term) -> list[Term]:
    """The second arguments of `dh` that have yet to turn out to be public keys."""
    if DH not in constructors(*terms):
        return []
    found = (part[2] for term in terms for part in subterms(term) if part[0] == DH)
    return [share for share in dict.fromkeys(found) if not is_public_key(share)]


def build(head: Head, parts: Iterable[Term]) -> Term:
    """The message in normal form, if its parts are. Equal messages are then equal tuples."""
    if head == DH:
        return dh(*parts)
    return xor(parts) if head == XOR else (head, *parts)


def substitute(term: Term, values: Substitution) -> Term:
    """Replace names and variables, all at once, and restore the normal form."""
    if isinstance(term, str):
        return values.get(term, term)
    head = term[0]
    if len(term) == 3 and head != XOR and head != DH:  # the usual case, mostly with names as parts
        _, one, other = term
        return (
            head,
            values.get(one, one) if isinstance(one, str) else substitute(one, values),
            values.get(other, other) if isinstance(other, str) else substitute(other, values),
        )
    return build(head, [substitute(part, values) for part in term[1:]])


def replace_wildcards(term: Term, value: Callable[[Compound], Term]) -> Term:
    """Put `value(wildcard)` in the place of each occurrence of a wildcard."""
    if isinstance(term, str):
        return term
    if term[0] in WILDCARD_HEADS:
        return value(term)
    return build(term[0], [replace_wildcards(part, value) for part in term[1:]])


def shapes(summary: Compound, itself: Term | None = None) -> list[Term]:
    """The alternatives of a summary, with the summary, or else `itself`, in the place of `_`."""
    inner = summary if itself is None else itself
    return [replace_wildcards(each, lambda w: inner if w == ITSELF else w) for each in summary[1:]]


def atoms(*terms: Term) -> dict[str, None]:
    """The names and variables, in order of first occurrence."""
    found: dict[str, None] = {}
    pending = list(terms[::-1])
    while pending:
        term = pending.pop()
        if isinstance(term, str):
            found[term] = None
        else:
            pending += term[:0:-1]
    return found


def variables(*terms: Term) -> list[str]:
    return [atom for atom in atoms(*terms) if atom[0] == "?"]


def subterms(term: Term) -> Iterator[Term]:
    pending = [term]
    while pending:
        term = pending.pop()
        yield term
        if not isinstance(term, str):
            pending += term[:0:-1]


def distinct_parts(*terms: Term) -> Iterator[Term]:
    """As `subterms`, but a part that is shared as one object comes only once."""
    seen = set()
    pending = list(terms[::-1])
    while pending:
        term = pending.pop()
        if id(term) not in seen:
            seen.add(id(term))
            yield term
            if not isinstance(term, str):
                pending += term[:0:-1]


def constructors(*terms: Term) -> set[Head]:
    found = set()
    pending = list(terms)
    for term in pending:
        if not isinstance(term, str):
            found.add(term[0])
            pending += term[1:]
    return found


def has_wildcard(*terms: Term) -> bool:
    return not WILDCARD_HEADS.isdisjoint(constructors(*terms))


def has_star(*terms: Term) -> bool:
    """Is there a wildcard that the intruder fills: a `*` or an `x*`, in a summary or not?"""
    return not constructors(*terms).isdisjoint((ANY, NAME_OR_ANY))


def has_wild_sum(*terms: Term) -> bool:
    """Does a wildcard lie under xor, where some of its values may cancel other summands?"""
    return any(is_sum(part) and has_wildcard(part) for term in terms for part in subterms(term))


def size(term: Term) -> int:
    """The paper's size: the height of the message. A sum counts with its lowest bracketing.

    A `dh` counts with its higher orientation, so it is two more than the larger secret key.
    """
    if isinstance(term, str) or len(term) == 1 or term[0] in WILDCARD_HEADS:
        return 1
    sizes = [size(part) for part in term[1:]]
    if term[0] == DH:
        sizes[0] += 1
    if term[0] != XOR:
        return 1 + max(sizes)
    heapq.heapify(sizes)
    while len(sizes) > 1:
        heapq.heappop(sizes)
        heapq.heapreplace(sizes, sizes[0] + 1)
    return sizes[0]
