"""The figures on the pages are the recipes' own."""

import re
import shutil

import pytest

from recipes.common.page import Page
from recipes.common.scratch import folder_for
from recipes.headlines import write_headlines
from tests.helpers import ROOT

RECIPES = sorted(path.parent for path in (ROOT / "recipes").glob("*/__main__.py"))


def test_a_table_replaces_its_old_rows_and_nothing_else(tmp_path):
    (path := tmp_path / "README.md").write_text(
        "Before.\n\n<!-- table: a -->\n| old |\n|---|\n| 1 |\n\n<!-- table: ab -->\n\nAfter.\n"
    )
    Page(path).table("a", ["system", "WER %"], iter([("ours", 0.1234), ("theirs", 7)]))
    assert path.read_text() == (
        "Before.\n\n<!-- table: a -->\n| system | WER % |\n|---|---|\n| ours | 12.3 |\n"
        "| theirs | 7 |\n\n<!-- table: ab -->\n\nAfter.\n"
    )
    assert Page(path).rows("a")[1] == {"system": "theirs", "WER %": "7"}


def test_a_part_that_fails_leaves_the_page_as_it_was(tmp_path):
    (path := tmp_path / "README.md").write_text(text := "<!-- table: a -->\n| x |\n|---|\n| 1 |\n")
    with pytest.raises(ZeroDivisionError):
        Page(path).table("a", ["x"], ([1 / n] for n in (1, 0)))
    assert path.read_text() == text


def test_what_other_code_made_is_not_found_again(tmp_path):
    (folder_for(tmp_path, "old code") / "model").touch()
    assert (folder_for(tmp_path, "old code") / "model").exists()
    assert not (folder_for(tmp_path, "new code") / "model").exists()
    assert not [*tmp_path.rglob("model")]


@pytest.mark.parametrize("recipe", RECIPES, ids=lambda recipe: recipe.name)
def test_a_page_has_the_tables_that_its_recipe_writes(recipe):
    code = "".join(path.read_text("utf-8") for path in recipe.rglob("*.py"))
    page = Page(recipe / "README.md")
    marked = re.findall(r"<!-- table: (\S+) -->", page.path.read_text("utf-8"))
    assert sorted(marked) == sorted(re.findall(r'page\.table\(\s*"([^"]+)"', code))
    assert [name for name in marked if not page.rows(name)] == []


def test_the_readme_has_the_figures_of_the_recipes(tmp_path):
    write_headlines(copy := shutil.copy(ROOT / "README.md", tmp_path / "README.md"))
    assert copy.read_text("utf-8") == (ROOT / "README.md").read_text("utf-8")
