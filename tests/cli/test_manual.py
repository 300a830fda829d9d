"""Runs the manual, and checks that its links work and that its reference is complete.

Every `sh`, `python`, `toml` and `sql` block of a page is run, in order, in an empty folder. A block
whose first line is `# NAME` is saved as that file instead. `text` blocks are not run.
"""

import importlib
import re
import runpy
import shlex
import shutil
import sys
from pathlib import Path

import pytest

import algorithms
import algorithms.discrete
import runner
from cli.main import app
from tests.releases.surface import surface
from tests.support.sweeps import ROOT

DOCS = ROOT / "docs"
PAGES = [ROOT / "README.md", *sorted(DOCS.glob("*.md"))]
PAGES_WITHOUT_BLOCKS = [ROOT / "CHANGELOG.md", *sorted(ROOT.glob("examples/**/README.md"))]
HEADING_OF_KEYS = {
    "top": "Top level",
    "budget": "Budget",
    "resources": "Resources",
    "tune": "Tune",
    "sampling": "Sampling",
    "range": "Ranges",
    "problem": "Problems",
    "objective": "Objectives",
    "solver": "Solvers",
    "program": "Programs",
    "slurm": "SLURM",
}


def blocks(page):
    return re.findall(r"(?ms)^```(sh|python|toml|sql|csv)\n(.*?)^```", page.read_text())


def prose(page):
    return re.sub(r"(?ms)^```.*?^```", "", page.read_text())


def sections(markdown):
    """The text under each heading, up to the next heading of any level."""
    _, *parts = re.split(r"(?m)^#+ (.*)$", markdown)
    return dict(zip(parts[::2], parts[1::2], strict=True))


def anchors(page):
    headings = sections(prose(page))
    return [re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings]


def type_in(line):
    """In this process, which saves starting a Ray for each command."""
    program, *arguments = shlex.split(line, comments=True)
    assert program == "runner"
    if arguments[0] in ("sweep", "tune"):
        arguments += ["--workers", "1"]  # starting more takes longer than these tiny runs
    assert not app(arguments, standalone_mode=False), line


def name_of(page):
    return page.relative_to(ROOT).as_posix()


@pytest.fixture(scope="module")
def public():
    return surface()


@pytest.mark.parametrize("page", list(filter(blocks, PAGES)), ids=name_of)
def test_the_page_runs(page, shared_ray, monkeypatch):
    monkeypatch.setattr(sys, "path", list(sys.path))
    shutil.copytree(ROOT / "examples", "examples")
    for language, text in blocks(page):
        if named := re.match(r"# ([\w-]+\.\w+)\n", text):
            Path(named[1]).write_text(text)
        elif language == "sh":
            for line in text.splitlines():
                type_in(line)
        elif language == "python":
            exec(text, {})
        elif language == "sql":
            with runner.open_results() as results:
                assert len(results.query(text))
        else:
            Path("block.toml").write_text(text)
            report = runner.sweep("block.toml", workers=1, progress=False)
            assert report.done == report.total


@pytest.mark.parametrize("page", PAGES + PAGES_WITHOUT_BLOCKS, ids=name_of)
def test_links_lead_somewhere_in_the_repository(page):
    for path, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", prose(page)):
        target = page.parent / path if path else page
        assert target.exists(), path
        assert not anchor or anchor in anchors(target)


def test_the_readme_lists_every_page():
    readme = (ROOT / "README.md").read_text()
    pages = [name_of(page) for page in DOCS.glob("*.md") if page.name != "index.md"]
    assert [page for page in pages if f"]({page})" not in readme] == []


@pytest.mark.parametrize("package", [runner, algorithms, algorithms.discrete])
def test_the_reference_has_every_public_name(package):
    text = "".join(page.read_text() for page in DOCS.glob("python-*.md"))
    # Objects rather than names, as a class that two packages export is described once.
    entries = re.findall(r"(?m)^::: (\S+)\.(\w+)$", text)
    described = [getattr(importlib.import_module(module), name) for module, name in entries]
    assert [name for name in package.__all__ if getattr(package, name) not in described] == []


def test_the_reference_has_every_command_with_its_flags(public):
    hook = runpy.run_path(str(DOCS / "site_hook.py"))
    described = sections(hook["on_page_markdown"]((DOCS / "commands.md").read_text()))
    for command, flags in public["flags"].items():
        first_column = re.findall(r"(?m)^\| `(.*?)` \|", described[f"runner {command}"])
        assert set(flags) <= set(re.findall(r"-[\w-]+", " ".join(first_column))), command


def test_the_table_of_commands_names_them_all(public):
    overview = sections(prose(DOCS / "commands.md"))["Commands"]
    assert [command for command in public["flags"] if f"`{command}`" not in overview] == []


def test_the_reference_has_every_sweep_key_under_its_table(public):
    described = sections(prose(DOCS / "sweep-keys.md"))
    for table, keys in public["keys"].items():
        first_column = re.findall(r"(?m)^\| `(\w+)` \|", described[HEADING_OF_KEYS[table]])
        assert set(keys) <= set(first_column), table
