"""The rules of `docs/architecture.md` that import-linter cannot see."""

import ast
import re
from pathlib import Path

from engine.export.record import stored_classes
from engine.families.registry import FAMILIES

ROOT = Path(__file__).parents[1]
TREES = {
    path.relative_to(ROOT).as_posix(): ast.parse(path.read_text("utf-8"))
    for folder in ("engine", "gwatlas", "pages", "ui")
    for path in (ROOT / folder).rglob("*.py")
}
MESSAGES = ("Message", "Caution", "InputError", "say")


def found(is_fault, skipping=()):
    return [
        f"{name}:{node.lineno}"
        for name, tree in TREES.items()
        for node in ast.walk(tree)
        if not name.startswith(skipping) and is_fault(node)
    ]


def called(node):
    return getattr(node.func, "id", "") if isinstance(node, ast.Call) else ""


def test_there_is_no_back_door_for_imports():
    assert not found(lambda node: getattr(node, "id", "") == "TYPE_CHECKING")


def test_only_families_name_a_family():
    """Examples are settings as a user gives them; `gwr` and `ols` also name kinds of steps."""

    def names_one(node):
        if isinstance(node, ast.Compare) and "stepwise_model" not in ast.unparse(node):
            return any(getattr(part, "value", None) in [*FAMILIES] for part in ast.walk(node))
        is_family = isinstance(node, ast.keyword) and node.arg == "family"
        return is_family and isinstance(node.value, ast.Constant)

    assert not found(names_one, ("engine/families",))


def test_nothing_tests_the_class_of_a_result():
    results = {stored.kind.__name__ for stored in stored_classes()} - {"Kernel", "SpaceTimeKernel"}
    pattern = re.compile(rf"\b({'|'.join(results)}|\w*Diagnostics)\b")
    assert not found(
        lambda node: called(node) == "isinstance" and pattern.search(ast.unparse(node.args[1])),
        ("engine/families",),
    )


def test_streamlit_is_handed_only_translated_text():
    """A message that went to it directly would show in English."""
    shown = re.compile("button|caption|subheader|expander|popover|spinner|file_uploader|text_input")

    def is_untranslated(node):
        if not isinstance(node, ast.Call) or not shown.fullmatch(getattr(node.func, "attr", "")):
            return False
        texts = [*node.args[:1], *(one.value for one in node.keywords if one.arg == "help")]
        return any(called(text) not in ("say", "translated", "written_date") for text in texts)

    assert not found(is_untranslated, ("engine", "gwatlas"))


def test_no_sentence_is_glued_from_fragments():
    def is_prose(node):
        text = node.value if isinstance(node, ast.Constant) else None
        is_text = isinstance(text, str) and not re.search(r"[<>={}]", text)
        return is_text and re.search(r"\b[A-Za-z]{2,} [a-z]{2,}\b", text)

    def is_glued(node):
        if isinstance(node, ast.BinOp):
            return is_prose(node.left) or is_prose(node.right)
        return isinstance(node, ast.JoinedStr) and any(map(is_prose, node.values))

    # A constant may be a template that is filled later.
    constants = {
        node
        for tree in TREES.values()
        for line in tree.body
        if isinstance(line, ast.Assign | ast.AnnAssign)
        for node in ast.walk(line)
    }

    def is_unfit_template(node):
        if called(node) not in MESSAGES or not node.args:
            return False
        if not isinstance(template := node.args[0], ast.Constant):
            return isinstance(template, ast.JoinedStr | ast.BinOp)
        given = {keyword.arg for keyword in node.keywords}
        if node in constants and not given:
            return False
        return None not in given and not set(re.findall(r"{(\w+)", template.value)) <= given

    assert not found(is_glued)
    assert not found(is_unfit_template)


def test_no_list_or_text_is_multiplied_by_a_condition():
    def is_condition(node):
        is_negation = isinstance(node, ast.UnaryOp) and isinstance(node.op, ast.Not)
        is_named = getattr(node, "attr", getattr(node, "id", "")).startswith(("is_", "has_"))
        is_test = isinstance(node, ast.Compare | ast.BoolOp) or called(node) == "bool"
        return is_negation or is_named or is_test

    def is_fault(node):
        if not isinstance(node, ast.BinOp) or not isinstance(node.op, ast.Mult):
            return False
        is_text = isinstance(getattr(node.left, "value", None), str)
        is_sequence = is_text or isinstance(node.left, ast.List | ast.Tuple | ast.JoinedStr)
        return is_sequence and is_condition(node.right)

    assert not found(is_fault)
