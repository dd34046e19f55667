"""From a grammar to plain tables, by Lark. Only a run that finds none in the cache imports this."""

from __future__ import annotations

import re
from typing import Any

import lark
from lark.lexer import TerminalDef

from smtverify.syntax.tables import Rule, Tables


def make_tables(grammar: str, starts: list[str], contextual: bool) -> Tables:
    made = lark.Lark(grammar, parser="lalr", lexer="basic", start=starts)
    table = made.parse_interactive("", starts[0]).parser_state.parse_conf.parse_table
    numbers = {rule: number for number, rule in enumerate(made.rules)}
    actions = [
        {
            str(symbol): to if isinstance(to, int) else ~numbers[to]
            for symbol, (_, to) in row.items()
        }
        for _, row in sorted(table.states.items())
    ]
    ignored = set(map(str, made.ignore_tokens))
    everything = frozenset(str(each.name) for each in made.terminals)
    looked_for = [everything & {*row, *ignored} if contextual else everything for row in actions]
    sets = list(dict.fromkeys([everything, *looked_for]))
    terminals = [each for rule in made.rules for each in rule.expansion if each.is_term]
    kept = {str(each.name) for each in terminals if not _is_punctuation(each)}
    return Tables(
        actions,
        [_rule(each, kept) for each in made.rules],
        {start: (table.start_states[start], table.end_states[start]) for start in starts},
        [_scanner([each for each in made.terminals if each.name in names]) for names in sets],
        list(map(sets.index, looked_for)),
        ignored,
        kept,
        {str(each.name): str(each.pattern.value) for each in made.terminals},
    )


def _is_punctuation(symbol: Any) -> bool:
    """A terminal that the rule writes in quotes, or whose name starts with `_`."""
    return bool(symbol.is_term and symbol.filter_out)


def _rule(rule: Any, kept: set[str]) -> Rule:
    """As in Lark: `_rule` is inlined, `?rule` is if it has one child, and `[absent]` is None."""
    symbols, size = rule.expansion, len(rule.expansion)
    absent = [0]  # before each symbol, and after the last
    for is_absent in rule.options.empty_indices or [False] * size:
        if is_absent:
            absent[-1] += 1
        else:
            absent.append(0)
    dropped = [int(_is_punctuation(each) and each.name in kept) for each in symbols] + [0]
    places = [at for at in range(size, -1, -1) if dropped[at] or absent[at]]
    edits = tuple([(at - size - 1, dropped[at], (None,) * absent[at]) for at in places])
    unless_single = rule.options.expand1 and not rule.alias
    children = [each for each in symbols if not _is_punctuation(each)]
    is_single = len(children) == 1 and not any(absent) and not children[0].name.startswith("_")
    is_inlined = rule.origin.name.startswith("_") or (unless_single and is_single)
    name = "" if is_inlined else str(rule.alias or rule.origin.name)
    return str(rule.origin.name), size, edits, name, unless_single


def _scanner(terminals: list[TerminalDef]) -> tuple[str, dict[str, str]]:
    """As in Lark, the first that matches wins: by priority, and then by how long it can be.

    A fixed word that a pattern matches too is a keyword, and counts only as a whole such match.
    """
    fixed = {str(each.pattern.value): str(each.name) for each in terminals if _is_fixed(each)}
    patterns = [each.pattern.to_regexp() for each in terminals if not _is_fixed(each)]
    keywords = {fixed[word] for word in fixed if any(re.fullmatch(p, word) for p in patterns)}
    others = sorted(
        (each for each in terminals if each.name not in keywords),
        key=lambda t: (-t.priority, -t.pattern.max_width, -len(t.pattern.value), t.name),
    )
    # With its group behind it, `re` can pass over an alternative by its first character.
    groups = ["" if _is_fixed(each) else f"(?P<{each.name}>)" for each in others]
    alternatives = [f"(?:{t.pattern.to_regexp()}){g}" for t, g in zip(others, groups, strict=True)]
    return "|".join(alternatives), fixed


def _is_fixed(terminal: TerminalDef) -> bool:
    return terminal.pattern.type == "str"
