"""Channels, as cryptography under keys that no file can name.

An *address* is an agent or a pseudonym. Each has a key pair for each purpose below. The public
halves are public, and the intruder has the private halves of dishonest agents and of its own
pseudonyms. No two kinds of channel share a key, so a message on one never passes on another.
"""

from __future__ import annotations

from smtverify.calculus.terms import PAIR, Term
from smtverify.notations.anb.narration import Channel
from smtverify.notations.roles import APPLY, ASYMMETRIC, INVERSE

AUTHENTIC_FROM = "authentic-from"
CONFIDENTIAL_TO = "confidential-to"
SECURE_FROM = "secure-from"
SECURE_TO = "secure-to"


def key_functions(channel: Channel) -> tuple[str, ...]:
    if channel.authentic:
        return (SECURE_FROM, SECURE_TO) if channel.confidential else (AUTHENTIC_FROM,)
    return (CONFIDENTIAL_TO,) if channel.confidential else ()


def private_key(function: str, address: Term) -> Term:
    return (INVERSE, (APPLY, function, address))


def wrap(channel: Channel, sender: Term | None, receiver: Term | None, payload: Term) -> Term:
    """What travels. An address may be None where the channel makes no use of it."""
    wire = payload
    if channel.authentic:
        assert sender is not None
        assert receiver is not None
        signer = private_key(key_functions(channel)[0], sender)
        wire = (ASYMMETRIC, (PAIR, receiver, wire), signer)
    if channel.confidential:
        assert receiver is not None
        wire = (ASYMMETRIC, wire, (APPLY, key_functions(channel)[-1], receiver))
    if not channel.sender.pseudonymous:
        return wire
    assert sender is not None
    return (PAIR, sender, wire)  # a pseudonym is no secret: anyone may write to it
