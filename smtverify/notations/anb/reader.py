"""From the parse tree to a narration: sections, declarations and goals."""

from __future__ import annotations

from smtverify.calculus.source import Source
from smtverify.calculus.terms import Term, atoms, components
from smtverify.notations.anb.narration import (
    INTRUDER,
    Authentication,
    Channel,
    ChannelGoal,
    Constraint,
    End,
    Entry,
    Exchange,
    Goal,
    Narration,
    Secrecy,
)
from smtverify.notations.anb.parser import parse
from smtverify.notations.anb.slips import doubtful_words
from smtverify.notations.anb.words import PUBLIC_OPERATIONS, Words
from smtverify.notations.roles import AGENT
from smtverify.syntax.faults import TextError, position, position_of_offset, quoted
from smtverify.syntax.lalr import Token, Tree

MAX_MESSAGES = 200


def read_narration(source: Source) -> Narration:
    tree, code = parse(source)
    try:
        return _Reader(source, code).narration(tree)
    except TextError as error:
        raise position(source, error.token).error(error.message, error.hint) from None


class _Reader:
    def __init__(self, source: Source, code: str) -> None:
        self._source = source
        self._code = code
        self._words = Words()
        self._knowledge: dict[str, Entry] = {}

    def narration(self, tree: Tree) -> Narration:
        title, types, knowledge, where, actions, goals, _ = (p.children for p in tree.children)
        for declaration in types:
            self._words.declare(*declaration.children)
        for entry in knowledge:
            self._words.declare_role(entry.children[0])
        for entry in knowledge:
            self._entry(*entry.children)
        constraints = tuple(self._constraint(*each.children) for each in where)
        exchanges = tuple(self._exchange(each, n) for n, each in enumerate(actions, 1))
        if not exchanges:
            at = position_of_offset(self._source, self._code.rindex("Goals"))
            raise at.error("there are no actions", "Write one `A -> B: message` for each.")
        self._words.close()
        read_goals = tuple(map(self._goal, goals))
        return Narration(
            str(title[0]),
            self._words.types,
            self._knowledge,
            constraints,
            exchanges,
            read_goals,
            tuple(self._words.bases),
            tuple(doubtful_words(self._words, self._source)),
            tuple(self._words.formats),
            tuple(self._words.untyped),
        )

    def _entry(self, role: Token, message: Tree) -> None:
        name = self._words.agent(role)
        if name in self._knowledge:
            hint = f"Add these terms to the entry on line {self._knowledge[name].at.line}."
            raise TextError(role, f"the knowledge of {quoted(name)} is given twice", hint)
        terms = [part for each in message.children for part in self._known(each)]
        self._knowledge[name] = Entry(tuple(dict.fromkeys(terms)), position(self._source, role))

    def _known(self, tree: Tree) -> list[Term]:
        if tree.data == "word" and tree.children[0] in PUBLIC_OPERATIONS:
            return []
        term = self._words.term(tree)
        for word in atoms(term):
            if self._words.is_variable(word) and self._words.types.get(word) != AGENT:
                token = next(each for each in tree.tokens() if each == word)
                raise TextError(
                    token,
                    f"{quoted(word)} cannot be initial knowledge: it is a variable, but no agent",
                    "A long-term value is a function of agents, as in `sk(A, B)`. A fresh one is "
                    "in nobody's knowledge. An agent must be declared as `Agent`.",
                )
        return components(term)

    def _constraint(self, left: Token, right: Token) -> Constraint:
        if left == right:
            hint = "Name two agents, or one and the intruder `i`."
            raise TextError(left, f"{quoted(left)} cannot differ from itself", hint)
        at = position(self._source, left)
        if left == INTRUDER:
            left, right = right, left
        other = INTRUDER if right == INTRUDER else self._words.agent(right)
        return Constraint(self._words.agent(left), other, at)

    def _exchange(self, action: Tree, place: int) -> Exchange:
        number, sender, arrow, receiver, message = action.children
        if place > MAX_MESSAGES:
            hint = "Verify its phases one by one."
            raise TextError(arrow, f"too many messages: the limit is {MAX_MESSAGES}", hint)
        label = number.strip("\n\t ().:") if number else str(place)
        channel = self._channel(sender, arrow, receiver)
        at = position(self._source, sender.children[0])
        return Exchange(label, channel, self._words.term(message), at)

    def _channel(self, sender: Tree, arrow: Token, receiver: Tree) -> Channel:
        first, second = (
            End(self._role(end.children[-1]), end.data == "pseudonymous_end")
            for end in (sender, receiver)
        )
        return Channel(first, second, arrow[0] in "*•", arrow[-1] in "*•")

    def _role(self, token: Token) -> str:
        name = self._words.agent(token)
        if name not in self._knowledge:
            hint = f"Say what it has at the start under `Knowledge`, as in `{name}: {name}`."
            raise TextError(token, f"the role {quoted(name)} has no initial knowledge", hint)
        return name

    def _goal(self, goal: Tree) -> Goal:
        first, *_, last = goal.tokens()
        text = " ".join(self._code[first.start_pos : last.start_pos + len(last)].split())
        at = position(self._source, first)
        if goal.data == "secrecy":
            message, guessable, *between = goal.children
            agents = tuple(dict.fromkeys(map(self._words.agent, between)))
            return Secrecy(self._words.term(message), agents, bool(guessable), text, at)
        if goal.data == "authentication":
            verifier, weakly, prover, message = goal.children
            roles = self._role(verifier), self._role(prover)
            return Authentication(*roles, self._words.term(message), bool(weakly), text, at)
        sender, arrow, receiver, message = goal.children
        channel = self._channel(sender, arrow, receiver)
        if channel.sender.pseudonymous or channel.receiver.pseudonymous:
            hint = "A goal is about named agents. Brackets belong under `Actions`."
            raise at.error("a goal with a pseudonymous end is not supported", hint)
        if not channel.authentic and not channel.confidential:
            hint = "Write `*->`, `->*` or `*->*`. If this is a message, move it above `Goals:`."
            raise TextError(arrow, "a goal with a plain `->` asks for nothing", hint)
        return ChannelGoal(channel, self._words.term(message), text, at)
