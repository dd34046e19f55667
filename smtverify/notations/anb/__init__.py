"""Alice-and-Bob notation in OFMC's AnB format, read into roles and claims.

`reader.py` reads the narration, `projection.py` turns it into one role at a time with the help of
`knowledge.py`, and `intruder.py` says what the intruder starts with.
"""

from __future__ import annotations

from smtverify.calculus.source import Source
from smtverify.calculus.terms import XOR, constructors
from smtverify.notations.anb import advice, intruder
from smtverify.notations.anb.assumptions import assumptions
from smtverify.notations.anb.duties import duties_of, row_of
from smtverify.notations.anb.narration import Narration
from smtverify.notations.anb.printer import show
from smtverify.notations.anb.projection import project
from smtverify.notations.anb.reader import read_narration
from smtverify.notations.anb.slips import public_generator, slips
from smtverify.notations.roles import EXP, Claim, Protocol, Role, System
from smtverify.notations.roles.usage import parts_of
from smtverify.support.stack import deep_recursion


def read(source: Source) -> System:
    """Whatever the text, only `InputError` is raised."""
    with deep_recursion():
        return system_of(read_narration(source), source)


def system_of(narration: Narration, source: Source) -> System:
    duties = [duty for n, goal in enumerate(narration.goals) for duty in duties_of(goal, n)]
    acting = narration.acting_roles()
    for duty in duties:
        if duty.role not in acting and not duty.optional:
            hint = "This goal is about two roles that take part in the protocol."
            raise duty.at.error(f"`{duty.role}` neither sends nor receives a message", hint)
    roles = project(narration, duties)
    claimed = {event.goal for role in roles for event in role.events if isinstance(event, Claim)}
    for duty in duties:
        if duty.goal not in claimed:  # it would hold, and say nothing
            raise advice.unclaimed(narration, duty)
    generator = _generator(narration, roles)
    power = next((e.at for e in narration.exchanges if EXP in constructors(e.message)), None)
    if (
        narration.bases
        and not generator
        and XOR in constructors(*narration.terms(), *[g.message for g in narration.goals])
    ):
        raise (power or roles[0].at).error(
            "`xor` is not supported beside this use of `exp`",
            "With `xor`, every `exp` needs one constant `g` that the roles know from the start.",
        )
    return System(
        "AnB",
        source,
        (Protocol(narration.title, tuple(roles)),),
        tuple(intruder.constants(narration, generator)),
        tuple(intruder.disclosures(narration, roles)),
        tuple(map(row_of, narration.goals)),
        show,
        generator,
        narration.bases,
        assumptions=tuple(assumptions(narration)),
        warnings=(*slips(narration, roles, duties), *public_generator(narration, generator, power)),
    )


def _generator(narration: Narration, roles: list[Role]) -> str | None:
    """The one constant that is the base of every power, unless a role raises it unchecked."""
    if len(narration.bases) != 1 or not isinstance(base := narration.bases[0], str):
        return None
    for role in roles:
        unchecked = {(EXP, name) for name, meaning in role.legend if meaning == base}
        if any(part[:2] in unchecked for part in parts_of(role.events)):
            return None
    return base
