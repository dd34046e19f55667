"""What the intruder has from the start."""

from __future__ import annotations

from collections.abc import Iterator

from smtverify.calculus.terms import Term, atoms, constructors
from smtverify.notations.anb.channels import key_functions, private_key
from smtverify.notations.anb.messages import head_of, inv
from smtverify.notations.anb.narration import GUESS, INTRUDER, PUBLIC_KEY, Narration
from smtverify.notations.roles import (
    ASYMMETRIC,
    INVERSE,
    PSEUDONYM,
    Constant,
    Disclosure,
    Role,
    Value,
)
from smtverify.notations.roles.usage import parts_of

# Names that no file can use.
_OWN_KEY = "own-key"
_OWN_PSEUDONYM = "own-pseudonym"
_DISHONEST = "dishonest-agent"


def constants(narration: Narration, generator: str | None) -> list[Constant]:
    public = {generator, *narration.fixed_agents(), *known_in_some_role(narration)}
    public |= {GUESS, *narration.formats}
    used = atoms(*narration.fixed_agents(), *narration.terms(), *narration.formats, GUESS)
    own = [word for word in used if not narration.is_variable(word)]
    return [
        *(Constant(word, narration.types.get(word), word in public) for word in own),
        *(Constant(word, internal=True) for word in _channel_functions(narration)),
    ]


def disclosures(narration: Narration, roles: list[Role]) -> list[Disclosure]:
    found = [each for role in playable(narration) for each in _knowledge_of(narration, role)]
    if functions := _channel_functions(narration):
        keys = tuple(private_key(function, _DISHONEST) for function in functions)
        found.append(Disclosure(keys, dishonest=(_DISHONEST,)))
    if any(exchange.channel.sender.pseudonymous for exchange in narration.exchanges):
        keys = tuple(private_key(function, _OWN_PSEUDONYM) for function in functions)
        found.append(Disclosure((_OWN_PSEUDONYM, *keys), fresh=(Value(_OWN_PSEUDONYM, PSEUDONYM),)))
    if _uses_key_pairs(narration) and any(map(_takes_a_key_on_trust, roles)):
        found.append(Disclosure((_OWN_KEY, inv(_OWN_KEY)), fresh=(Value(_OWN_KEY, PUBLIC_KEY),)))
    return found


def playable(narration: Narration) -> list[str]:
    """The roles in upper case, unless `where A != i` keeps the intruder out."""
    honest = _honest(narration)
    return [role for role in narration.knowledge if role[0].isupper() and role not in honest]


def _honest(narration: Narration) -> set[str]:
    return {each.left for each in narration.constraints if each.right == INTRUDER}


def known_in_some_role(narration: Narration) -> set[Term]:
    return {term for role in playable(narration) for term in narration.knowledge[role].terms}


def _knowledge_of(narration: Narration, role: str) -> Iterator[Disclosure]:
    """The role's terms with a dishonest agent in the role, for all partners that `where` allows.

    Terms are grouped by the agents in them. A constraint on any other agent can always be met,
    since there are any number of agents of both kinds.
    """
    groups: dict[tuple[str, ...], list[Term]] = {}
    for term in narration.knowledge[role].terms:
        if not isinstance(term, str):
            agents = sorted(word for word in atoms(term) if narration.is_variable(word))
            groups.setdefault(tuple(agents), []).append(term)
    honest = _honest(narration)
    for group, terms in groups.items():
        known = {*group, *narration.fixed_agents()}
        pairs = [(each.left, each.right) for each in narration.constraints]
        yield Disclosure(
            tuple(terms),
            dishonest=(role,) if role in group else (),
            agents=tuple(word for word in group if word != role and word not in honest),
            honest=tuple(word for word in group if word in honest),
            distinct=tuple(pair for pair in pairs if known >= {*pair} and {*pair} & {*group}),
        )


def _channel_functions(narration: Narration) -> list[str]:
    channels = (exchange.channel for exchange in narration.exchanges)
    return list(dict.fromkeys(each for channel in channels for each in key_functions(channel)))


def _uses_key_pairs(narration: Narration) -> bool:
    return not {ASYMMETRIC, INVERSE}.isdisjoint(constructors(*narration.terms()))


def _takes_a_key_on_trust(role: Role) -> bool:
    """Could a key pair of the intruder's own making get into this role?"""
    keys = {part[-1] for part in parts_of(role.events) if head_of(part) in (ASYMMETRIC, INVERSE)}
    return any(value.type in (None, PUBLIC_KEY) or value.name in keys for value in role.variables)
