"""Reading the text of a `#guarded` block. Whatever it holds, only `InputError` is raised.

The parser gives plain tuples `(head, *parts)` and tokens, which then become terms of one signature.
"""

from __future__ import annotations

import functools
import re
from typing import Any

from smtverify.calculus.guarded import (
    LONGEST_SUM,
    PARTS,
    SYMMETRIC,
    CaseTree,
    Cell,
    GuardedInvariant,
    GuardedRule,
    Seat,
    Signature,
    WrittenStep,
    WrittenTrace,
    is_definite,
    is_message,
)
from smtverify.calculus.model import GuardedText
from smtverify.calculus.shared_terms import VARIABLE, Parts, Term, subterms, variable
from smtverify.calculus.source import Position, Source, without_comments
from smtverify.syntax.faults import TextError, quoted
from smtverify.syntax.guarded_builder import Builder, Fact, number
from smtverify.syntax.lalr import Parser, Token
from smtverify.syntax.stuck import StuckError

_TALLEST = 1_000
_NUMBERED = re.compile(r"\?v([0-9]{1,4})\b")
_FORM = "A rule reads `FACT if PREMISES after CALLS where CONDITIONS;`, and all but FACT may go."
_CELL = "A cell reads `cell NAME: P[?k, ?v] key ?k value ?v from ?a to ?b where CONDITIONS;`."
_LET = "Write `let %1 = TERM;` before the rules that use it."


@functools.cache
def _parser() -> Parser:
    return Parser("guarded.lark", ["block"], Builder(), contextual=True)


def read_guarded(block: GuardedText, signature: Signature) -> GuardedInvariant | WrittenTrace:
    """Whatever is read is checked against the model, so a misreading can prove nothing false."""
    reader = _Reader(block, signature)
    try:
        tree = _parser().parse(block.text, "block")
        return reader.trace(*tree.children) if tree.data == "trace" else reader.invariant(tree)
    except StuckError as error:
        statement = block.text[: error.token.start_pos].rpartition(";")[2]
        if without_comments(statement).split()[:1] == ["cell"]:
            raise reader.place(error.token).error("this is no part of a cell", _CELL) from None
        raise reader.place(error.token).error("this is no part of a rule", _FORM) from None
    except TextError as error:
        raise reader.place(error.token).error(error.message, error.hint) from None


class _Reader:
    def __init__(self, block: GuardedText, signature: Signature) -> None:
        self._start = block.at or Position(Source("<certificate>", block.text), 1, 1)
        self._signature = signature
        numbers = set(map(int, _NUMBERED.findall(block.text)))
        self._spelt: dict[str, Term] = {f"?v{each}": variable(each) for each in numbers}
        self._next_number = max(numbers, default=-1) + 1
        self._heights: dict[Term, int] = {}

    def place(self, at: Token) -> Position:
        start, line, column = self._start, at.line, at.column
        shift = start.column - 1 if line == 1 else 0
        return Position(start.source, start.line + line - 1, column + shift)

    def _term(self, written: Any, at: Token, room: int = _TALLEST) -> Term:
        if isinstance(written, Token):
            if written not in self._spelt:
                if written[0] == "%":
                    raise TextError(written, f"{quoted(written)} is not defined", _LET)
                self._spelt[written] = variable(self._next_number)
                self._next_number += 1
            term = self._spelt[written]
        elif written[0] in SYMMETRIC and len(written) - 1 > LONGEST_SUM:
            hint = f"A sum in a rule has at most {LONGEST_SUM} summands."
            raise TextError(at, "this rule has a sum that is too long", hint)
        else:
            parts = [self._term(part, at, room - 1) for part in written[1:]] if room else []
            term = self._signature.term(written[0], *parts)
            self._heights[term] = 1 + max([self._heights.get(p, 1) for p in parts], default=0)
        if self._heights.get(term, 1) > room:
            message = f"this is nested too deeply: the limit is {_TALLEST:,} levels"
            raise TextError(at, message, "Put a variable in the place of its deepest parts.")
        return term

    def _facts(self, facts: list[Fact] | None) -> Parts:
        return tuple([self._term(fact, token) for token, fact in facts or ()])

    def invariant(self, tree: Any) -> GuardedInvariant:
        found: dict[str, list[GuardedRule]] = {"rule": [], "lemma": []}
        remembered, trees, places, cells = {}, {}, {}, []
        cell_places: dict[str, Position] = {}
        for statement in tree.children:
            kind, parts = statement.data, statement.children
            if kind == "remembers":
                remembered[str(parts[0])] = tuple(map(str, parts[1:]))
            elif kind == "abbreviation":
                self._spelt[parts[0]] = self._term(parts[1], parts[0])
            elif kind == "cell":
                if parts[0] in cell_places:
                    hint = "List all of its seats in one statement, or rename one of the two."
                    raise TextError(parts[0], f"there is a cell {quoted(parts[0])} already", hint)
                cell_places[str(parts[0])] = self.place(parts[0])
                cells.append(self._cell(*parts))
            elif kind == "tree":
                kept = tuple(map(str, parts[1] or ()))
                trees[str(parts[0])] = CaseTree(kept, tuple(parts[2] or ()))
            else:
                written = parts[0].children if kind == "lemma" else parts
                found[kind].append(rule := self._rule(written, kind == "lemma"))
                facts = [written[0], *(written[1] or ()), *(written[2] or ())]
                places[rule] = [self.place(token) for token, _ in facts]
        rules, lemmas = map(tuple, found.values())
        return GuardedInvariant(rules, lemmas, remembered, trees, places, tuple(cells), cell_places)

    def _cell(self, name: Token, seats: Any, tables: Any, *relations: Any) -> Cell:
        def change(earlier: Any, later: Any, conditions: Any) -> GuardedRule:
            asked = tuple([self._term(each, name) for each in conditions or ()])
            return GuardedRule(self._term((PARTS, earlier, later), name), conditions=asked)

        own = [self._seat(at, call, key, value) for (at, call), key, value in seats]
        ways = tuple([tuple([change(*way) for way in relation]) for relation in relations])
        return Cell(str(name), tuple(own), ways, tuple(map(str, tables or ())))

    def _seat(self, at: Token, call: Any, key: Any, value: Any) -> Seat:
        seat = Seat(self._term(call, at), self._term(key, at), value and self._term(value, at))
        params = seat.call.parts
        if len({each for each in params if each.head is VARIABLE}) < len(params):
            raise TextError(at, "each argument of a seat must be a variable of its own", _CELL)
        for part in subterms(seat.key, *filter(None, [seat.value])):
            head = part.head
            if part.variables & ~seat.call.variables:
                raise TextError(at, "this key or value has a variable that the call lacks", _CELL)
            if head.is_name or head.name in (*SYMMETRIC, *self._signature.reductions):
                hint = "Use only the call's variables, global names and plain functions."
                raise TextError(at, f"a key or value cannot hold {quoted(head.name)}", hint)
        return seat

    def _rule(self, written: list[Any], is_lemma: bool) -> GuardedRule:
        """Refuse, with its place, a rule that the checker cannot take by cases."""
        (token, fact), premises, guard, conditions = written
        asked = tuple([self._term(each, token) for each in conditions or ()])
        rule = GuardedRule(
            self._term(fact, token), self._facts(premises), self._facts(guard), asked
        )
        for (place, _), call in zip(guard or (), rule.guard, strict=True):
            if is_message(call):
                raise TextError(place, "only calls can follow `after`", "Move it after `if`.")
        if not is_lemma and not is_definite(rule.fact):
            hint = "Write one rule for each part of a pair. A variable would be every message."
            raise TextError(token, "a rule cannot give a pair or a bare variable", hint)
        if is_lemma and not (rule.premises and is_definite(rule.premises[0])):
            hint = "After `if`, put first a call, or a message that is no pair and no variable."
            raise TextError(token, "this lemma has no first premise to take by cases", hint)
        return rule

    def trace(self, start: Any, *steps: Any) -> WrittenTrace:
        facts, taken = self._facts(start), []
        for step in steps:
            if step.data == "abbreviation":
                self._spelt[step.children[0]] = self._term(step.children[1], step.children[0])
            else:
                taken.append(self._step(step))
        return WrittenTrace(facts, tuple(taken))

    def _step(self, step: Any) -> WrittenStep:
        parts = step.children
        if step.data == "later_step":
            return WrittenStep()
        if step.data == "phase_step":
            return WrittenStep(phase=number(parts[0]))
        if step.data == "deduction":
            values = tuple([self._term(each, parts[0]) for each in parts[1] or ()])
            return WrittenStep(values=values, rule=str(parts[0]))
        actors = [each.children for each in parts[:2] if each]
        token = actors[0][0][0]
        values, names = [tuple([self._term(t, token) for t in own or ()]) for own in parts[2:]]
        if not all(name.head is VARIABLE for name in names):
            raise TextError(token, "this step makes something that is no name", "A name is `?n`.")
        movers = [(self._term(call, at), number(action) - 1) for (at, call), action in actors]
        return WrittenStep(tuple(movers), values, names)
