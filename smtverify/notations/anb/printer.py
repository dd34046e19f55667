"""Terms in AnB's notation."""

from __future__ import annotations

from smtverify.calculus.terms import PAIR, XOR, Term
from smtverify.notations.anb.channels import AUTHENTIC_FROM, CONFIDENTIAL_TO, SECURE_FROM, SECURE_TO
from smtverify.notations.anb.messages import head_of, inv
from smtverify.notations.roles import APPLY, ASYMMETRIC, EXP, FORMAT, INVERSE, POWER, SYMMETRIC
from smtverify.support.tuples import NamedTuple


class _Transit(NamedTuple):
    """A message on a channel. An end that the channel does not protect is None."""

    sender: Term | None
    arrow: str
    receiver: Term
    payload: Term


def show(term: Term) -> str:
    """A message on a channel is shown with its arrow, as in `Alice *->* Bob: M`."""
    if transit := _in_transit(term):
        sender = "" if transit.sender is None else f"{_show_part(transit.sender)} "
        return f"{sender}{transit.arrow} {_show_part(transit.receiver)}: {_list(transit.payload)}"
    return _list(term)


def _in_transit(term: Term) -> _Transit | None:
    if head_of(term) != PAIR:
        return _unwrap(term)
    behind_pseudonym = _unwrap(term[2])
    return behind_pseudonym if behind_pseudonym and behind_pseudonym.sender == term[1] else None


def _list(term: Term) -> str:
    return ", ".join(map(_show_part, _members(term)))


def _show_part(term: Term) -> str:
    if isinstance(term, str):
        return term
    head, *parts = term
    if head == PAIR or _unwrap(term):
        return f"({show(term)})"
    if head == ASYMMETRIC:
        return f"{{{_list(parts[0])}}}{_show_part(parts[1])}"
    if head == SYMMETRIC:
        return f"{{|{_list(parts[0])}|}}{_show_part(parts[1])}"
    if head in (APPLY, FORMAT):
        return f"{_show_part(parts[0])}({_list(parts[1])})"
    if head == INVERSE:
        return f"inv({_list(parts[0])})"
    if head == XOR and not parts:
        return "0"
    return f"{EXP if head == POWER else head}({', '.join(map(_show_part, parts))})"


def _members(term: Term) -> list[Term]:
    """`a, b, c` from `(a, (b, c))`."""
    found: list[Term] = []
    while head_of(term) == PAIR:
        found.append(term[1])
        term = term[2]
    return [*found, term]


def _unwrap(wire: Term) -> _Transit | None:
    """The inverse of `channels.wrap`."""
    if head_of(wire) != ASYMMETRIC:
        return None
    content, key = wire[1], wire[2]
    if (receiver := _address(key, CONFIDENTIAL_TO)) is not None:
        return _Transit(None, "->*", receiver, content)
    if (receiver := _address(key, SECURE_TO)) is not None:
        transit = _signed(content, SECURE_FROM, "*->*")
        return transit if transit and transit.receiver == receiver else None
    return _signed(wire, AUTHENTIC_FROM, "*->")


def _signed(wire: Term, function: str, arrow: str) -> _Transit | None:
    if head_of(wire) != ASYMMETRIC or head_of(wire[1]) != PAIR:
        return None
    sender = _address(inv(wire[2]), function)
    return None if sender is None else _Transit(sender, arrow, wire[1][1], wire[1][2])


def _address(key: Term, function: str) -> Term | None:
    return key[2] if head_of(key) == APPLY and key[1] == function else None
