"""The examples in the README, the docs and the docstrings run."""

import doctest
import re
import shlex
import subprocess
import sys
from pathlib import Path

import pytest

import fsa

ROOT = Path(__file__).resolve().parent.parent
PAGES = [ROOT / "README.md", ROOT / "CHANGELOG.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r"^```(python|sh)\n(.*?)^```", re.MULTILINE | re.DOTALL)


def examples(page):
    """The page's Python blocks and `fsa` commands, in order."""
    found = []
    for language, code in BLOCK.findall(page.read_text("utf-8")):
        lines = code.replace("\\\n", " ").splitlines()
        found += (
            [code] if language == "python" else [shlex.split(x, True) for x in lines if x.startswith("fsa ")]
        )
    return found


@pytest.mark.parametrize("page", [page for page in PAGES if examples(page)], ids=lambda page: page.name)
def test_the_examples_run(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("MPLBACKEND", "Agg")
    namespace = {"__name__": "example"}
    for example in examples(page):
        if isinstance(example, str):
            exec(compile(example, page.name, "exec"), namespace)
        else:
            run = subprocess.run(
                [sys.executable, "-m", "fsa.cli", *example[1:]], capture_output=True, text=True
            )
            assert run.returncode == 0, f"{shlex.join(example)}\n{run.stderr}"


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_the_links_lead_somewhere(page):
    targets = re.findall(r"\]\((?!https?:)([^)#]+)", page.read_text("utf-8"))
    assert [target for target in targets if not (page.parent / target).exists()] == []


def test_the_docstring_examples_give_what_they_show():
    runner = doctest.DocTestRunner()
    for name in fsa.__all__:
        for test in doctest.DocTestFinder().find(getattr(fsa, name), name):
            runner.run(test)
    assert runner.tries > 0
    assert runner.failures == 0


def test_the_reference_names_all_that_is_public():
    reference = (ROOT / "docs" / "api.md").read_text("utf-8")
    assert [name for name in fsa.__all__ if f"fsa.{name}" not in reference] == []
