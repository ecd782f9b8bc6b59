"""The source writes optional text and optional items as conditional expressions."""

import ast

import pytest

from tests.helpers import ROOT

TEXT_OR_LIST = ast.JoinedStr | ast.List | ast.ListComp | ast.Tuple
TRUTH_FUNCTIONS = {"bool", "any", "all", "isinstance", "startswith", "endswith"}
TRUTH_PREFIXES = ("is_", "has_", "may_", "are_")


def is_text_or_list(node):
    if isinstance(node, ast.BinOp) and isinstance(node.op, ast.Mult):
        return is_text_or_list(node.left)
    return isinstance(node, TEXT_OR_LIST) or (isinstance(node, ast.Constant) and isinstance(node.value, str))


def is_flag(node):
    """Whether the expression is plainly a truth value. A flag with an ordinary name cannot be told from a count."""
    if isinstance(node, ast.BoolOp):
        return any(map(is_flag, node.values))
    named = node.func if isinstance(node, ast.Call) else node
    name = getattr(named, "id", getattr(named, "attr", "")).lstrip("_")
    is_negation = isinstance(node, ast.UnaryOp) and isinstance(node.op, ast.Not)
    return isinstance(node, ast.Compare) or is_negation or name in TRUTH_FUNCTIONS or name.startswith(TRUTH_PREFIXES)


def is_sentence(node):
    parts = node.values if isinstance(node, ast.JoinedStr) else [node]
    return any(isinstance(part, ast.Constant) and any(map(str.isalpha, str(part.value))) for part in parts)


def is_count(node):
    return isinstance(node, ast.BinOp) or getattr(node, "id", "") == "count"


def lines_with_the_idiom(source):
    """Words are seldom repeated on purpose, so they are refused unless their factor is plainly a count."""
    return [
        node.lineno
        for node in ast.walk(ast.parse(source))
        if isinstance(node, ast.BinOp) and isinstance(node.op, ast.Mult)
        for one, other in ((node.left, node.right), (node.right, node.left))
        if is_text_or_list(one) and (is_flag(other) or (is_sentence(one) and not is_count(other)))
    ]


@pytest.mark.parametrize(
    ("source", "is_refused"),
    [
        ('"s" * (count != 1)', True),
        ('many * f" and {more} more"', True),
        ("[row] * bool(rows)", True),
        ("[row] * 2 * design.has_counts", True),
        ('"-" * len(name)', False),
        ('" again" * (attempt - 1)', False),
        ("[never] * interim", False),
        ("weights * (effects > 0)", False),
    ],
)
def test_the_idiom_is_told_from_a_repetition(source, is_refused):
    assert bool(lines_with_the_idiom(source)) == is_refused


def test_no_text_or_list_is_multiplied_by_a_flag():
    found = [
        f"{file.relative_to(ROOT).as_posix()}:{line}"
        for file in (ROOT / "src").rglob("*.py")
        for line in lines_with_the_idiom(file.read_text(encoding="utf-8"))
    ]
    assert found == []
