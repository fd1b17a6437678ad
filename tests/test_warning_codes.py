"""The manual lists every warning code of the source, and no other."""

import ast
import re
from pathlib import Path

ROOT = Path(__file__).parent.parent
SOURCES = [path for folder in ("framework", "plugins", "registry") for path in sorted((ROOT / folder).rglob("*.py"))]


def literals(node):
    """The strings that an expression can come to."""
    if isinstance(node, ast.IfExp):
        return literals(node.body) | literals(node.orelse)
    assert not isinstance(node, ast.JoinedStr), (
        f"spell out the code {ast.unparse(node)}, so that it can be searched for"
    )
    return {node.value} if isinstance(node, ast.Constant) and isinstance(node.value, str) else set()


def assigned(target, value):
    if isinstance(value, ast.IfExp):
        return assigned(target, value.body) | assigned(target, value.orelse)
    if isinstance(target, ast.Tuple) and isinstance(value, ast.Tuple):
        return set().union(*map(assigned, target.elts, value.elts))
    return literals(value) if getattr(target, "id", None) == "code" else set()


def codes_in(texts):
    """What is given to a variable or a parameter named `code`, as that of a `Notice` is."""
    nodes = [node for text in texts for node in ast.walk(ast.parse(text))]
    places = {"Notice": 0}
    for node in nodes:
        if isinstance(node, ast.FunctionDef):
            names = [each.arg for each in node.args.args if each.arg != "self"]
            if "code" in names:
                places[node.name] = names.index("code")
    found = set()
    for node in nodes:
        if isinstance(node, ast.Assign):
            found |= assigned(node.targets[0], node.value)
        elif isinstance(node, ast.Call):
            found = found.union(*(literals(each.value) for each in node.keywords if each.arg == "code"))
            place = places.get(getattr(node.func, "attr", None) or getattr(node.func, "id", None))
            if place is not None and place < len(node.args):
                found |= literals(node.args[place])
    return found - {""}


def test_codes_are_found_however_they_reach_a_notice():
    source = """
def doubt(problem, code, message): return Notice(code, message)
vm.Notice("a", "words"), Notice(code="b", message="words"), doubt(problem, "c", "words"), other(problem, "no")
code = "d" if short else "e"
code, message = "f", "words"
"""
    assert codes_in([source]) == set("abcdef")


def test_each_code_is_listed_once_with_its_meaning_and_what_to_do():
    page = (ROOT / "docs" / "reference" / "warnings.md").read_text(encoding="utf-8")
    listed = re.findall(r"^\| `([\w-]+)` \| \S.* \| \S.* \|$", page, re.MULTILINE)
    assert sorted(listed) == sorted(codes_in(path.read_text(encoding="utf-8") for path in SOURCES))
