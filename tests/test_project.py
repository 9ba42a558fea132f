"""Imports point one way, and the manual's examples run."""

import ast
import doctest
import importlib
import re
import shlex
import shutil

import pytest

from tests.helpers import ROOT

# A package may import those before it, and the plain modules of BASICS.
ORDER = (
    "phones",
    "lm",
    "lexicon",
    "layers",
    "acoustics",
    "search",
    "adaptation",
    "rules",
    "bootstrap",
    "cli",
)
BASICS = {"errors", "files", "archive", "kernels", "ragged", "progress", "loglinear"}
PUBLIC = ("lattices", "recog", "recog.rules", "recog.bootstrap", "recog.acoustics")
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def imports(folder):
    for path in (ROOT / folder).rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text("utf-8"))):
            if isinstance(node, ast.Import):
                yield from (alias.name for alias in node.names)
            elif isinstance(node, ast.ImportFrom):
                yield from (f"{node.module}.{alias.name}" for alias in node.names)


def test_imports_point_one_way():
    assert not [name for name in imports("lattices") if name.startswith("recog")]
    for rank, package in enumerate(ORDER):
        used = {
            name.split(".")[1] for name in imports(f"recog/{package}") if name.startswith("recog.")
        }
        assert not used & set(ORDER[rank + 1 :]), package
        if package in ORDER[:4]:
            assert used <= BASICS | set(ORDER), package
            assert not [name for name in imports(f"recog/{package}") if name.startswith("lattices")]


def test_recipes_use_the_public_api():
    public = {
        *PUBLIC,
        *(f"{name}.{item}" for name in PUBLIC for item in importlib.import_module(name).__all__),
    }
    assert {name for name in imports("recipes") if name.split(".")[0] in PUBLIC} <= public


def test_the_manual_names_the_whole_api():
    text = (ROOT / "docs" / "api.md").read_text("utf-8")
    for name in PUBLIC:
        module = importlib.import_module(name)
        assert [
            item for item in module.__all__ if getattr(module, item) and f"`{item}" not in text
        ] == []


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_examples_run_and_links_lead_somewhere(page, run, tmp_path, monkeypatch):
    """In a `console` block, `...` stands for any output."""
    text = page.read_text("utf-8")
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    monkeypatch.chdir(tmp_path)
    flags = doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE
    for block in re.findall(r"```console\n(.*?)```", text, re.DOTALL):
        for command, wanted in re.findall(
            r"^\$ recog (.*)\n((?:(?!\$ ).*\n)*)", block, re.MULTILINE
        ):
            result = run(*shlex.split(command))
            assert result.exit_code == 0, result.stderr
            assert doctest.OutputChecker().check_output(wanted, result.stdout, flags), result.stdout
    examples = doctest.DocTestParser().get_doctest(
        text.replace("```", "\n"), {}, page.name, None, 0
    )
    assert doctest.DocTestRunner(optionflags=flags).run(examples).failed == 0
    assert [
        link for link in re.findall(r"\]\(([^)#]+)", text) if not (page.parent / link).exists()
    ] == []


@pytest.mark.parametrize("name", ["lattices", "recog", "recog.model", "recog.decoding.decoder"])
def test_docstring_examples(name):
    result = doctest.testmod(importlib.import_module(name))
    assert result.attempted and not result.failed
