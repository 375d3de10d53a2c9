"""What is public says what it takes and gives, and the API page shows it."""

import ast
import re

import pytest
from build_api import PAGE, api_page, public_definitions
from checkout import ROOT


def gaps(node):
    """What a public function's or class's docstring leaves out."""
    text = ast.get_docstring(node)
    if not text:
        return ["a docstring"]
    function = (
        node
        if isinstance(node, ast.FunctionDef)
        else next((one for one in node.body if getattr(one, "name", "") == "__init__"), None)
    )
    names = [one.target.id for one in node.body if isinstance(one, ast.AnnAssign)] if function is not node else []
    if function:
        text += ast.get_docstring(function) or ""
        names += [one.arg for one in ast.walk(function.args) if isinstance(one, ast.arg) and one.arg != "self"]
    entries = " ".join(re.findall(r"^\*{0,2}\w[\w, *]*(?= :|$)", text, re.MULTILINE))
    missing = [name for name in names if not name.startswith("_") and not re.search(rf"\b{name}\b", entries)]
    gives = function is node and ast.unparse(node.returns) not in ("None", "NoReturn")
    return missing + ["Returns"] * (gives and not re.search(r"^(Returns|Yields)\n---", text, re.MULTILINE))


def test_everything_public_names_its_parameters_and_results():
    found = [
        f"{path.relative_to(ROOT)} {node.name}: {', '.join(gaps(node))}"
        for path, node in public_definitions()
        if gaps(node)
    ]
    assert not found, "\n".join(found)


@pytest.mark.parametrize(
    ("code", "expected"),
    [
        ("def f(a: int) -> int: pass", ["a docstring"]),
        ('def f(a: int, b: int) -> int:\n """Adds b.\n\n Parameters\n ---\n a\n     One.\n """', ["b", "Returns"]),
        ('class C:\n """A record."""\n a: int', ["a"]),
    ],
)
def test_the_rule_sees_gaps(code, expected):
    assert gaps(ast.parse(code).body[0]) == expected


def test_the_api_page_is_current():
    assert PAGE.read_text(encoding="utf-8") == api_page(), "Run scripts/build_api.py"
