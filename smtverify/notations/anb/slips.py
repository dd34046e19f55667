"""Slips in a narration that change its verdicts. Only warnings rest on this module."""

from __future__ import annotations

from collections.abc import Iterator

from smtverify.calculus.source import Caveat, Position, Source
from smtverify.calculus.terms import PAIR, Term, subterms
from smtverify.notations.anb.duties import Duty, Kind
from smtverify.notations.anb.intruder import known_in_some_role, playable
from smtverify.notations.anb.messages import head_of
from smtverify.notations.anb.narration import PUBLIC_KEY, ChannelGoal, Exchange, Narration, Secrecy
from smtverify.notations.anb.printer import show
from smtverify.notations.anb.words import TYPES, Words
from smtverify.notations.roles import (
    APPLY,
    ASYMMETRIC,
    INVERSE,
    PSEUDONYM,
    SYMMETRIC,
    Claim,
    Role,
    Signal,
)
from smtverify.support.wording import nearest
from smtverify.syntax.faults import position, quoted

_LIKE_A_TYPE = 0.8


def slips(narration: Narration, roles: list[Role], duties: list[Duty]) -> list[Caveat]:
    return [
        *narration.warnings,
        *_keys_with_no_inverse(narration),
        *_secret_tuples(narration),
        *_key_functions_given_away(narration),
        *_unclaimed(roles, duties),
        *_unsignalled(roles, duties),
    ]


def public_generator(
    narration: Narration, generator: str | None, at: Position | None
) -> Iterator[Caveat]:
    if generator and generator not in known_in_some_role(narration):
        yield Caveat(f"the generator `{generator}` is taken to be public", at)


def doubtful_words(words: Words, source: Source) -> Iterator[Caveat]:
    """Those that are read, but are probably not what was meant."""
    for name, token in words.own_types.items():
        if near := nearest(name, TYPES.keys() - {PSEUDONYM}, _LIKE_A_TYPE):
            text = f"{quoted(name)} is read as a type of its own; did you mean `{near}`?"
            yield Caveat(text, position(source, token))
    for word, token in words.used.items():
        if word[0].isupper() and word not in words.declared:
            text = f"{quoted(word)} has no type, so any message can stand for it"
            if twin := next(
                (each for each in words.declared if each.lower() == word.lower()), None
            ):
                text += f"; it is a new value, not `{twin}`"
            yield Caveat(text, position(source, token))


def brackets_hint(narration: Narration, role: str, lacking: Term) -> str | None:
    """If the role lacks a term because it came under `{M}K`, which nobody can open."""
    for exchange, part in _unopenable(narration):
        if exchange.channel.receiver.role == role and lacking in subterms(part[1]):
            key = show(part[2])
            return (
                f"In message {exchange.label} it is under `{{...}}{key}`, which only `inv({key})` "
                f"opens. For symmetric encryption write `{{|...|}}{key}`."
            )
    return None


def _unopenable(narration: Narration) -> Iterator[tuple[Exchange, Term]]:
    """`{M}K` for `{|M|}K`, or a private key left out: then not even the intruder opens anything."""
    parts = [part for term in narration.terms() for part in subterms(term)]
    settled = {_kind(part[1]) for part in parts if head_of(part) == INVERSE}
    settled |= {w for w, t in narration.types.items() if t == PUBLIC_KEY and w[0].isupper()}
    for exchange in narration.exchanges:
        for part in subterms(exchange.message):
            is_sealed = head_of(part) == ASYMMETRIC and head_of(part[2]) != INVERSE
            if is_sealed and _kind(part[2]) not in settled:
                yield exchange, part


def _keys_with_no_inverse(narration: Narration) -> Iterator[Caveat]:
    told = set()
    for exchange, part in _unopenable(narration):
        if _kind(part[2]) not in told:
            told.add(_kind(part[2]))
            shown = show(part[2])
            yield Caveat(
                f"nobody has `inv({shown})`, so nobody can open what "
                f"is under `{shown}`, whoever has that key; for symmetric encryption write "
                "`{|...|}`, or else give a role the private key",
                exchange.at,
            )


def _secret_tuples(narration: Narration) -> Iterator[Caveat]:
    for goal in narration.goals:
        is_confidential = isinstance(goal, ChannelGoal) and goal.channel.confidential
        if (is_confidential or isinstance(goal, Secrecy)) and head_of(goal.message) == PAIR:
            text = "a tuple is secret as long as one part is; give each part its own goal"
            yield Caveat(text, goal.at)


def _key_functions_given_away(narration: Narration) -> Iterator[Caveat]:
    """`S: sk`, where `S` is in upper case: the intruder may play `S`, and so has every key."""
    listed = [term for entry in narration.knowledge.values() for term in entry.terms]
    parts = [part for each in narration.exchanges for part in subterms(each.message)]
    keys = {part[2] for part in parts if head_of(part) == SYMMETRIC}
    public = {term[1] for term in parts + listed if head_of(term) == INVERSE}
    for role in playable(narration):
        entry = narration.knowledge[role]
        for key in listed:
            is_shared = key in keys and key not in public
            if head_of(key) == APPLY and is_shared and key[1] in entry.terms:
                yield Caveat(
                    f"the intruder may play `{role}`, which knows the bare `{key[1]}`, so it has "
                    f"`{show(key)}` and every other such key; for a trusted server write "
                    f"`{role.lower()}` in lower case, or give `{role}` only the keys that it needs",
                    entry.at,
                )
                break


def _kind(key: Term) -> Term:
    """Whoever plays a role that has `inv(pk(A))` has that key for its own name."""
    return (APPLY, key[1]) if head_of(key) == APPLY else key


def _unclaimed(roles: list[Role], duties: list[Duty]) -> Iterator[Caveat]:
    """A secret that a listed role never has, or whose other holders it does not know."""
    made = {
        (role.name, event.goal): event
        for role in roles
        for event in role.events
        if isinstance(event, Claim)
    }
    acting = {role.name for role in roles}
    for duty in duties:
        if not duty.optional or duty.role not in acting:
            continue
        if (claim := made.get((duty.role, duty.goal))) is None:
            text = f"`{duty.role}` never has `{show(duty.message)}`, so it claims nothing about it"
            yield Caveat(text, duty.at)
        elif strangers := [agent for agent in duty.agents if agent not in claim.honest]:
            yield Caveat(
                f"`{duty.role}` never learns who `{strangers[0]}` is, "
                "so it claims secrecy whoever that may be",
                duty.at,
            )


def _unsignalled(roles: list[Role], duties: list[Duty]) -> Iterator[Caveat]:
    made = {event.name for role in roles for event in role.events if isinstance(event, Signal)}
    for duty in duties:
        if duty.kind == Kind.SIGNAL and duty.signal not in made:
            yield Caveat(
                f"`{duty.role}` never learns who `{duty.partner}` is, "
                f"so it means nothing for `{duty.partner}` and this goal cannot be met",
                duty.at,
            )
