"""Runs the manual: every `sh`, `python`, `toml` and `sql` block of each page, in order.

A block whose first line is `# NAME` is saved as that file. `text` blocks are not run.
"""

import re
import shlex
import shutil
import sys
from pathlib import Path

import pytest

import runner
from cli.main import app
from tests.support.sweeps import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
AFTER_THE_FIRST_SWEEP = ("analysis.md", "database.md")


def blocks(page):
    return re.findall(r"(?ms)^```(sh|python|toml|sql|csv)\n(.*?)^```", page.read_text())


def type_in(line):
    """In this process, which saves starting a Ray for each command."""
    program, *arguments = shlex.split(line, comments=True)
    assert program == "runner"
    assert not app(arguments, standalone_mode=False), line


@pytest.mark.parametrize("page", list(filter(blocks, PAGES)), ids=lambda page: page.name)
def test_the_page_runs(page, shared_ray, monkeypatch):
    monkeypatch.setattr(sys, "path", list(sys.path))
    shutil.copytree(ROOT / "examples", "examples")
    if page.name in AFTER_THE_FIRST_SWEEP:
        runner.init()
        runner.sweep("sweep.toml", progress=False)
    for language, text in blocks(page):
        if named := re.match(r"# (\w+\.\w+)\n", text):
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
            report = runner.sweep("block.toml", progress=False)
            assert report.done == report.total


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    targets = re.findall(r"\]\((?!http|#)([^)#]+)", page.read_text())
    assert [target for target in targets if not (page.parent / target).exists()] == []
