"""Why a role cannot do its part, and what to change."""

from __future__ import annotations

from smtverify.calculus.source import Position
from smtverify.calculus.terms import Term, atoms
from smtverify.errors import InputError
from smtverify.notations.anb.duties import Duty
from smtverify.notations.anb.knowledge import Knowledge
from smtverify.notations.anb.messages import exp, head_of
from smtverify.notations.anb.narration import Exchange, Narration
from smtverify.notations.anb.printer import show
from smtverify.notations.anb.slips import brackets_hint
from smtverify.notations.roles import AGENT, APPLY, EXP, INVERSE

_MOST_MISSING = 3


def cannot_build(
    narration: Narration, name: str, knowledge: Knowledge, message: Term, what: str, at: Position
) -> InputError:
    missing = _missing(knowledge, message)
    listed = " or ".join(f"`{show(part)}`" for part in missing[:_MOST_MISSING])
    text = f"`{name}` cannot build {what}: it does not know {listed}"
    return at.error(text, _advice(narration, name, missing[0]))


def _missing(knowledge: Knowledge, message: Term) -> list[Term]:
    """What the role lacks to build the message, as the file would have to give it."""
    if knowledge.build(message) is not None:
        return []
    if isinstance(message, str) or message[0] == INVERSE:
        return [message]
    if message[0] == APPLY and knowledge.build(message[1]) is None:
        return [message]
    if message[0] == EXP and head_of(message[1]) == EXP:
        generator, inner, outer = message[1][1], message[1][2], message[2]
        for own, other in ((inner, outer), (outer, inner)):
            if knowledge.build(own) is not None:
                return [exp(generator, other)]
        return [message]
    return list(dict.fromkeys(each for part in message[1:] for each in _missing(knowledge, part)))


def _advice(narration: Narration, name: str, part: Term) -> str:
    to_knowledge = f"Add `{show(part)}` to the knowledge of `{name}`"
    fresh = [w for w in atoms(part) if narration.is_variable(w) and narration.types.get(w) != AGENT]
    if head_of(part) == APPLY:
        bare = f"add the bare `{part[1]}` if `{name}` may apply it to anything"
        return f"{bare[0].upper()}{bare[1:]}." if fresh else f"{to_knowledge}, or {bare}."
    if head_of(part) == INVERSE and not fresh:
        return f"{to_knowledge}, if this private key is its own."
    if head_of(part) == EXP:
        return "A Diffie-Hellman key is made of one exponent and the other side's `exp(g, X)`."
    if not fresh:
        fresh_note = (
            "" if narration.types.get(str(part)) == AGENT else " Fresh values start in upper case."
        )
        return f"{to_knowledge}, or send it to `{name}` first.{fresh_note}"
    if hint := brackets_hint(narration, name, part):
        return hint
    made = narration.exchanges[narration.makers()[fresh[0]]]
    return (
        f"`{made.channel.sender.role}` makes `{fresh[0]}` for message {made.label}. "
        f"`{name}` has to get `{show(part)}` in a part of a message that it can open."
    )


def cannot_address(exchange: Exchange) -> InputError:
    name, (role, pseudonymous) = exchange.channel.sender.role, exchange.channel.receiver
    if pseudonymous:
        lack, hint = f"the pseudonym `[{role}]`", f"`[{role}]` has to write to `{name}` first."
    else:
        lack = f"who `{role}` is"
        hint = f"Add `{role}` to the knowledge of `{name}`, or answer a pseudonym as `[{role}]`."
    text = f"`{name}` cannot send message {exchange.label} on this channel: it does not know"
    return exchange.at.error(f"{text} {lack}", hint)


def unknown_partner(duty: Duty) -> InputError:
    return duty.at.error(
        f"`{duty.role}` never learns who `{duty.partner}` is, which this goal needs",
        f"Add `{duty.partner}` to the knowledge of `{duty.role}`, or to a message "
        "that it can read.",
    )


def unclaimed(narration: Narration, duty: Duty) -> InputError:
    hint = brackets_hint(narration, duty.role, duty.message)
    hint = hint or "List the roles that know it by the end of their runs."
    return duty.at.error(f"none of these roles ever has `{show(duty.message)}`", hint)
