"""Messages. A name is a string; anything else is a tuple `(constructor, *arguments)`.

Sums and `dh` are always in normal form, so equality of tuples is equality of messages.
A call is a tuple `(process, *arguments)`, and the functions here work on it too.
"""

import itertools
import re
from functools import lru_cache

ZERO = ("0",)  # the unit of xor, or else the least number: no model has both
NEXT = "+1"
WILDCARD = "*"  # `("*",)` is `*`, and `("*", x)` is `x*`
SUMMARY = "*[]"
ITSELF = ("_",)

_NORMALISED = ("dh", "xor")
_counter = itertools.count()


def fresh_name():
    # Padded, so that names sort in the order of their making whatever ran before.
    return f"v{next(_counter):012d}"


def is_fresh_name(name):
    return re.fullmatch(r"v\d{12}", name) is not None


def is_name(term):
    return isinstance(term, str)


def has_head(term, constructor):
    return term[0] == constructor and not is_name(term)


def summands(term):
    if term == ZERO:
        return ()
    return term[1:] if has_head(term, "xor") else (term,)


def has_wildcard(*terms):
    return any(map(_is_wild, terms))


@lru_cache(maxsize=20_000)
def _is_wild(term):
    return not is_name(term) and (term[0] in (WILDCARD, SUMMARY, "_") or has_wildcard(*term[1:]))


def xor(*terms):
    """Equal summands cancel, unless they have wildcards, which are chosen each on its own."""
    odd = []
    for term in terms:
        for each in summands(term):
            if each in odd and not has_wildcard(each):
                odd.remove(each)
            else:
                odd.append(each)
    if len(odd) < 2:
        return odd.pop() if odd else ZERO
    return ("xor", *sorted(odd, key=repr))


def spellings(secret):
    """`dh(x, pub(y))` and `dh(y, pub(x))`."""
    _, own, share = secret
    return [secret, ("dh", share[1], ("pub", own))] if has_head(share, "pub") else [secret]


def shares_of(*terms):
    return [part[2] for part in subterms(*terms) if has_head(part, "dh")]


def is_message(term):
    """Whether each `dh` in it has a public key."""
    return all(has_head(share, "pub") for share in shares_of(term))


def build(constructor, *arguments):
    if constructor == "dh":
        return max(spellings(("dh", *arguments)), key=repr)
    return xor(*arguments) if constructor == "xor" else (constructor, *arguments)


def substitute(term, values):
    if is_name(term):
        return values.get(term, term)
    parts = [values.get(t, t) if type(t) is str else substitute(t, values) for t in term[1:]]
    return build(term[0], *parts) if term[0] in _NORMALISED else (term[0], *parts)


def subterms(*terms):
    """Each subterm once, in a fixed order."""
    found, pending = {}, list(terms[::-1])
    while pending:
        if (term := pending.pop()) not in found:
            found[term] = None
            pending += () if is_name(term) else term[:0:-1]
    return list(found)


@lru_cache(maxsize=20_000)
def _names_of_one(term):
    return frozenset([term]) if is_name(term) else names_of(*term[1:])


def names_of(*terms):
    if len(terms) == 1:
        return _names_of_one(terms[0])
    return frozenset().union(*map(_names_of_one, terms))


def size(term):
    """The paper's size. That of a sum is that of its lowest bracketing."""
    if is_name(term):
        return 1
    if term[0] == "dh":
        return max(1 + max(map(size, each[1:])) for each in spellings(term))
    sizes = sorted(map(size, term[1:]))
    while term[0] == "xor" and len(sizes) > 2:
        sizes = sorted([sizes[1] + 1, *sizes[2:]])
    return 1 + max(sizes, default=0)


def messages_up_to(bound, names, signature):
    """Every message over `names` whose size is at most `bound`."""
    found = dict.fromkeys([*names, *[(each,) for each, arity in signature.items() if not arity]])
    for _ in range(bound - 1):
        smaller = list(found)
        for constructor, arity in signature.items():
            for arguments in itertools.product(smaller, repeat=arity):
                if constructor != "dh" or has_head(arguments[1], "pub"):
                    found[build(constructor, *arguments)] = None
    return list(found)
