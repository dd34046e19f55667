"""The declarations and protocols of an SPDL file. What cannot be kept exactly is refused."""

from __future__ import annotations

from smtverify.calculus.source import Position, Source
from smtverify.calculus.terms import PAIR, Term, atoms
from smtverify.notations.roles import (
    AGENT,
    ENCRYPT,
    FUNCTION,
    Constant,
    Disclosure,
    Goal,
    Protocol,
    Role,
    System,
)
from smtverify.notations.roles.usage import Usage, terms_of
from smtverify.notations.spdl import remarks
from smtverify.notations.spdl.events import CLAIMS, RoleReader
from smtverify.notations.spdl.keys import Keys
from smtverify.notations.spdl.names import PREDEFINED, Names, words
from smtverify.notations.spdl.options import Options, with_option
from smtverify.notations.spdl.parser import Files, Node, Statement
from smtverify.notations.spdl.printer import show
from smtverify.notations.spdl.slips import slips
from smtverify.support.stack import deep_recursion
from smtverify.support.wording import suggestion
from smtverify.syntax.faults import quoted

# Scyther's analysis takes no notice of these: it considers all runs, which know what they use.
_IDLE = ("run", "knows")


def read(source: Source) -> System:
    with deep_recursion():
        return _Reader(source).system()


class _Reader:
    def __init__(self, source: Source) -> None:
        self._source = source
        self._files = Files()
        self._names = Names()
        self._names.other_words.update(CLAIMS)
        self._options = Options()
        self._protocols: dict[str, Protocol] = {}
        self._goals: list[Goal] = []
        self._compromised: list[Term] = []

    def system(self) -> System:
        for statement in self._files.statements(self._source):
            if statement.kind == "protocol":
                self._protocol(statement)
            else:
                self._declaration(statement)
        if not self._protocols:
            hint = "It needs one such as `protocol p(I, R) { role I { ... } role R { ... } }`."
            raise Position(self._source, 1, 1).error("the file has no protocol", hint)
        protocols = tuple(self._protocols.values())
        constants = tuple(self._names.constants.values())
        keys = Keys(protocols, self._names.constants, self._compromised)
        warnings = [*self._names.warnings, *keys.warnings()]
        warnings += [each for p in protocols for each in slips(p, self._names.constants)]
        system = System(
            "SPDL",
            self._source,
            protocols,
            constants,
            self._disclosures(),
            tuple(self._goals),
            show,
            assumptions=tuple(keys.assumptions()),
            warnings=tuple(warnings),
            untyped=self._options.untyped,
            one_role_each=self._options.one_role_each,
        )
        if system.one_role_each:
            self._require_no_fixed_agent(system)
        return system

    def _require_no_fixed_agent(self, system: System) -> None:
        """Which role an agent plays is part of its name in the model, so a constant has none."""
        for constant in Usage(system).used():
            if constant.type == AGENT and not constant.dishonest:
                raise self._names.places[constant.name].error(
                    f"`--one-role-per-agent` with the fixed agent {quoted(constant.name)} is not "
                    "supported",
                    "Make the agent a role, or leave the option out.",
                )

    def _disclosures(self) -> tuple[Disclosure, ...]:
        """The keys of dishonest agents, and what is `compromised`.

        A kind of key is left out only if neither it nor its inverse is in a role or a compromised
        term. Then it opens nothing, and is to the intruder as any value of its own.
        """
        roles = [role for protocol in self._protocols.values() for role in protocol.roles]
        terms = [term for role in roles for event in role.events for term in terms_of(event)]
        mentioned = atoms(*terms, *self._compromised)
        constants = self._names.constants.values()
        used = {*mentioned}
        used |= {
            n for c in constants if c.name in mentioned for n in (c.inverse, c.key_inverse) if n
        }
        sk, k = PREDEFINED["sk"].name, PREDEFINED["k"].name
        eve, other = "Eve ", "X "  # no constant has a space
        found = [Disclosure(tuple(self._compromised))] if self._compromised else []
        if sk in used:
            found.append(Disclosure(((ENCRYPT, eve, sk),), (eve,)))
        if k in used:
            keys = (ENCRYPT, (PAIR, eve, other), k), (ENCRYPT, (PAIR, other, eve), k)
            found.append(Disclosure(keys, (eve,), (other,)))
        return tuple(found)

    def _protocol(self, statement: Statement) -> None:
        _, _, name, header, body = statement.parts  # `symmetric-role` only serves compromise rules
        if name in self._protocols:
            raise statement.at(name).error(f"there are two protocols {quoted(name)}", "Rename one.")
        self._names.other_words.add(str(name))
        self._names.enter()
        agents = {
            str(word): self._names.declare(word, statement.at(word))
            for word in words(statement, header)
        }
        roles: dict[str, Role] = {}
        for inner in self._files.statements(statement.source, body):
            if inner.kind != "role":
                self._declaration(inner)
                continue
            singular, _, word, _ = inner.parts
            if word not in agents:
                hint = suggestion(word, agents, "List it after the name of the protocol.")
                raise inner.at(word).error(f"{quoted(word)} is not a role of {quoted(name)}", hint)
            if word in roles:
                raise inner.at(word).error(f"the role {quoted(word)} is defined twice")
            roles[word] = self._role(inner, str(name), agents)._replace(singular=bool(singular))
        self._names.leave()
        self._protocols[name] = Protocol(str(name), tuple(roles.values()), name.startswith("@"))

    def _role(self, statement: Statement, protocol: str, agents: dict[str, str]) -> Role:
        self._names.enter()
        reader = RoleReader(self._names, protocol, agents, str(statement.parts[2]), self._goals)
        for inner in self._files.statements(statement.source, statement.parts[3]):
            if inner.kind in ("values", "secrets", "event", "match"):
                reader.read(inner)
            elif inner.kind == "hashes":
                hint = "Move it before the protocol."
                raise inner.at().error(f"`{inner.parts[1]}` in a role is not supported", hint)
            else:
                self._declaration(inner)
        self._names.leave()
        return reader.role(statement.at())

    def _declaration(self, statement: Statement) -> None:
        kind, parts = statement.kind, statement.parts
        if parts[0] in _IDLE:
            return
        if kind in ("protocol", "role", "event", "match") or (
            kind == "values" and parts[1] != "const"
        ):
            raise remarks.misplaced(statement)
        if kind == "macro":
            self._names.define_macro(statement)
        elif kind == "option":
            self._options = with_option(self._options, statement)
        elif kind == "hashes":
            self._hashes(statement)
        elif kind == "inverses":
            self._inverses(statement)
        elif kind == "listing":
            self._listing(statement)
        else:
            type_ = self._names.type_of(statement, parts[-1])
            self._constants(statement, Constant("", type_, public=parts[0] is None))

    def _constants(self, statement: Statement, kind: Constant) -> None:
        for word in words(statement, statement.parts[1 if statement.kind == "secrets" else 2]):
            self._names.declare_constant(word, statement.at(word), kind)

    def _hashes(self, statement: Statement) -> None:
        """`function` is another word for `hashfunction`."""
        self._constants(statement, Constant("", FUNCTION, one_way=True))
        if statement.parts[0]:
            self._names.warnings.append(remarks.public_hash(statement.parts[1], statement.at()))

    def _listing(self, statement: Statement) -> None:
        word, terms = statement.parts
        if word == "usertype":
            self._names.types.update(map(str, words(statement, terms)))
        elif word == "untrusted":
            for constant in self._named_constants(statement, terms.children):
                if constant.type != AGENT:
                    hint = f"Declare it with `const {constant.name}: Agent;`."
                    raise statement.at().error(f"{quoted(constant.name)} is not an agent", hint)
                self._names.constants[constant.name] = constant._replace(dishonest=True)
        else:
            found = self._names.terms(statement, terms.children)
            for name in atoms(*found):
                if name not in self._names.constants:
                    raise self._names.places[name].error("`compromised` takes only constants")
            self._compromised += found

    def _named_constants(self, statement: Statement, nodes: list[Node]) -> list[Constant]:
        found = []
        for node, term in zip(nodes, self._names.terms(statement, nodes), strict=True):
            if not isinstance(term, str) or term not in self._names.constants:
                message = f"`{statement.parts[0]}` is supported only for the names of constants"
                raise statement.at(node).error(message)
            found.append(self._names.constants[term])
        return found

    def _inverses(self, statement: Statement) -> None:
        """A later declaration takes the place of an earlier one, for the two keys that it names."""
        word, *nodes = statement.parts
        terms = self._names.terms(statement, nodes)
        if not any(atoms(term).keys() <= self._names.constants.keys() for term in terms):
            self._names.warnings.append(remarks.idle_inverses(word, statement.at()))
            return
        one, other = self._named_constants(statement, nodes)
        for constant, inverse in ((one, other), (other, one)):
            if constant.type == AGENT:
                raise statement.at().error(f"`{word}` for an agent is not supported")
            name = inverse.name if one != other else None
            if word == "inversekeys":
                self._names.constants[constant.name] = constant._replace(
                    inverse=name, one_way=False
                )
            else:
                self._names.constants[constant.name] = constant._replace(key_inverse=name)
