"""Imports point one way, and the manual's examples run."""

import ast
import doctest
import importlib
import re
import shlex
import shutil

import networkx as nx
import pytest

from tests.helpers import DATA, ROOT
from tests.public_api import arguments, is_called_by_users, public_objects

# Each may import those before it.
ORDER = (
    "errors",
    "_util",
    "phones",
    "text",
    "lexicon",
    "lm",
    "hierarchy",
    "terminals",
    "letters",
    "search",
    "thesis",
    "model",
    "networks",
    "acoustics",
    "io",
    "evaluation",
    "decoding",
    "revision",
    "unknown",
    "adaptation",
    "rules",
    "bootstrap",
    "cli",
)
# These build or take apart the shipped models, which the public API does not.
RECIPES_WITH_INTERNALS = (
    "common/corpora.py",
    "common/heads.py",
    "common/letter_ngrams.py",
    "common/scratch.py",
    "common/whisper.py",
    "ablation",
    "models",
    "speed/commands.py",
)
PUBLIC = ("lattices", "recog", "recog.rules", "recog.bootstrap", "recog.acoustics")
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def imports(path):
    """Every import in a file, also those inside functions and those for type checking."""
    for node in ast.walk(ast.parse(path.read_text("utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            yield from (f"{node.module}.{alias.name}" for alias in node.names)


MODULES = {
    ".".join(path.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__"): path
    for package in ("lattices", "recog")
    for path in (ROOT / package).rglob("*.py")
}


def modules_used_by(module):
    names = (
        name if name in MODULES else name.rpartition(".")[0] for name in imports(MODULES[module])
    )
    return {name for name in names if name in MODULES}


def test_imports_point_one_way():
    assert {path.stem for path in (ROOT / "recog").glob("*.py")} == {
        "__init__",
        "__main__",
        "errors",
    }
    for module in MODULES:
        used = {name.split(".")[1] for name in modules_used_by(module) if name.startswith("recog.")}
        if module.startswith("lattices"):
            assert not used, module
        elif module not in ("recog", "recog.__main__"):
            assert used <= set(ORDER[: ORDER.index(module.split(".")[1]) + 1]), module


def test_no_imports_run_in_a_circle():
    graph = nx.DiGraph([(module, used) for module in MODULES for used in modules_used_by(module)])
    assert next(nx.simple_cycles(graph), None) is None


def test_no_import_hides_behind_a_name():
    """The two tests above see only import statements, so little else may load a module."""
    loading = {
        module
        for module, path in MODULES.items()
        if re.search(r"importlib|__import__", path.read_text("utf-8"))
    }
    # A package's public names; packages of other projects; and the subcommand that runs.
    assert loading == {"recog._util.lazy", "recog.errors", "recog.cli.main"}
    assert not any(
        "recog.cli.main" in modules_used_by(module)
        for module in MODULES
        if module != "recog.__main__"
    )
    for name in set(PUBLIC) - {"lattices"}:
        package = importlib.import_module(name)
        homes = {getattr(package, item).__module__ for item in package.__all__}
        assert homes <= modules_used_by(name), name


def test_recipes_use_the_public_api():
    public = {
        *PUBLIC,
        *(f"{name}.{item}" for name in PUBLIC for item in importlib.import_module(name).__all__),
    }
    for path in (ROOT / "recipes").rglob("*.py"):
        if not path.relative_to(ROOT / "recipes").as_posix().startswith(RECIPES_WITH_INTERNALS):
            assert {name for name in imports(path) if name.split(".")[0] in PUBLIC} <= public, path


def test_public_callables_describe_their_arguments():
    undescribed = [
        (name, argument)
        for name, item in public_objects()
        if is_called_by_users(name, item) and not name.endswith(".Stream")
        for argument, _, _ in arguments(item)
        if not re.search(rf"(?m)^ +(\w+, )*{argument}\b[\w, ]*:", item.__doc__ or "")
    ]
    assert undescribed == []


def test_the_manual_names_the_whole_api():
    text = (ROOT / "docs" / "api.md").read_text("utf-8")
    for name in PUBLIC:
        module = importlib.import_module(name)
        assert [
            item for item in module.__all__ if getattr(module, item) and f"`{item}" not in text
        ] == []


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_examples_run(page, run, tmp_path, monkeypatch):
    """In a `console` block, `...` stands for any output."""
    text = page.read_text("utf-8")
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    if page.name == "timit.md":
        if not DATA.is_dir():
            pytest.skip("the corpora are not beside the project")
        (tmp_path / "timit").symlink_to(DATA / "timit")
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


def test_links_lead_to_files_and_headings():
    def leads_somewhere(page, link):
        name, _, anchor = link.partition("#")
        if not (target := page.parent / name if name else page).exists() or not anchor:
            return target.exists()
        headings = re.findall(r"(?m)^#+ (.*)", target.read_text("utf-8").lower())
        return anchor in [re.sub(r"[^\w -]", "", heading).replace(" ", "-") for heading in headings]

    others = [
        page for name in ("examples", "models", "recipes") for page in (ROOT / name).rglob("*.md")
    ]
    assert [
        (str(page.relative_to(ROOT)), link)
        for page in PAGES + others
        for link in re.findall(r"\]\((?!https?:)([^)]+)", page.read_text("utf-8"))
        if not leads_somewhere(page, link)
    ] == []


@pytest.mark.parametrize(
    "name",
    [
        "lattices",
        "recog",
        "recog.model",
        "recog.decoding.decoder",
        "recog.decoding.stream",
        "recog.revision.decoder",
    ],
)
def test_docstring_examples(name):
    result = doctest.testmod(importlib.import_module(name))
    assert result.attempted and not result.failed
