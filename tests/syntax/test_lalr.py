"""Our parser gives the trees, places and refusals that Lark's own gives."""

import random
import re
from pathlib import Path

import lark
import pytest

from smtverify.notations.proverif.reading.parser import without_comments
from smtverify.syntax.guarded_blocks import guarded_spans, without_guarded
from smtverify.syntax.lalr import STRAY, Parser, Token, Tree
from smtverify.syntax.stuck import StuckError
from smtverify.syntax.tables import END, grammar_text
from tests.differential.running import SCALE

ROOT = Path(__file__).resolve().parents[2]
MUTANTS = int(100 * SCALE)

# The suffix of each grammar's files, its start, whether it is contextual, and what it is given.
GRAMMARS = {
    "model.lark": (".pi", "model", False, lambda text: [without_guarded(text)]),
    "guarded.lark": (".pi", "block", True, lambda t: [t[a:b] for a, b in guarded_spans(t)]),
    "spdl.lark": (".spdl", "file", False, lambda text: [text]),
    "anb.lark": (".AnB", "narration", True, lambda text: [text]),
    "proverif.lark": (".pv", "model", False, lambda text: [without_comments(text)[0]]),
}


def plain(node):
    if isinstance(node, Tree | lark.Tree):
        return str(node.data), [plain(child) for child in node.children]
    if isinstance(node, Token | lark.Token):
        return node.type, node.value, node.start_pos, node.line, node.column
    return node


def ours(parser, text, start):
    try:
        return plain(parser.parse(text, start))
    except StuckError as error:
        return "stuck", plain(error.token), error.accepted


def larks(parser, text, start):
    try:
        return plain(parser.parse(text, start))
    except lark.UnexpectedToken as error:
        token, accepted = plain(error.token), error.interactive_parser.accepts()
    except lark.UnexpectedCharacters as error:
        token = STRAY, error.char, error.pos_in_stream, error.line, error.column
        accepted = error.interactive_parser.accepts()
    return "stuck", token, accepted


def mutant(text, chance):
    words = re.findall(r"[\w']+|\s+|.", text)
    at = chance.randrange(len(words))
    other = chance.choice([[], [chance.choice(words)], [chance.choice(words), words[at]], ["$"]])
    return "".join(words[:at] + other + words[at + 1 :] * (chance.random() < 0.8))


@pytest.mark.parametrize("grammar", GRAMMARS)
def test_files_and_their_mutants_parse_as_they_do_in_lark(grammar):
    suffix, start, contextual, parts = GRAMMARS[grammar]
    files = [each for at in ("examples", "tests/saved") for each in (ROOT / at).glob(f"*{suffix}")]
    texts = [part for file in sorted(files) for part in parts(file.read_text(encoding="utf-8"))]
    chance, short = random.Random(grammar), [text for text in texts if len(text) < 2_500]
    texts = [text for text in texts if len(text) < 6_000 * SCALE]
    texts += [mutant(chance.choice(short), chance) for _ in range(MUTANTS)]
    parser = Parser(grammar, [start], contextual=contextual)
    lexer = "contextual" if contextual else "basic"
    reference = lark.Lark(grammar_text(grammar), parser="lalr", lexer=lexer, start=start)
    outcomes = set()
    for text in texts:
        answer = ours(parser, text, start)
        assert answer == larks(reference, text, start), text
        outcomes.add(answer[1][0] if answer[0] == "stuck" else "read")
    assert outcomes > {"read", STRAY, END}
