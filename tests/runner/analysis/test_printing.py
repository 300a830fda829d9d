"""Tables and figures fit the page and the terminal, in any script."""

import os
import re
import subprocess
from contextlib import suppress
from pathlib import Path

import pytest
from matplotlib import font_manager

import runner
from tests.support.latex import compiles
from tests.support.made_up import made_up
from tests.support.processes import RUNNER, command

pytestmark = pytest.mark.slow

LABELS = [
    "ランダム探索",
    "局所探索 α=1",
    "WWW_MMM&a_very_long_label_without_any_end_in_sight",
    *"abcdefg",
]


def wide(problems=45):
    def trace(problem, params, seed):
        return [(1, -123456.789 * (1 - 10.0 ** -(1 + LABELS.index(params["who"]))) + seed / 1e6)]

    return made_up("results.db", trace, LABELS, problems, 8, best_known=-123456.789)


def test_the_table_has_bold_marks_means_and_wins():
    made_up(
        "results.db",
        lambda p, v, s: [(1, 100 + (v["who"] == "b") * (p * 9 - 1) + s)],
        "ab",
        2,
        5,
        best_known=100,
    )
    lines = command("table", "--format=markdown").stdout.splitlines()
    assert lines[:1] + lines[2:6] == [
        "| problem | a | b |",
        "| p(k=0) | 2.00% | **1.00%** |",
        r"| p(k=1) | **2.00%** | 10.00%\* |",
        "| mean | 2.00% | 5.50% |",
        "| wins | 1 | 1 |",
    ]
    assert "Measure: gap" in lines[-1]
    assert command("table", "--format=csv").stdout.splitlines()[2] == "p(k=1),0.02,0.1"


def test_features_choose_and_group_problems():
    opened = runner.open_results(
        made_up("results.db", lambda p, v, s: [(1, 100 + p)], "ab", 6, best_known=100)
    )
    table = opened.table(by="k:1:3", where="n=1")
    assert table.k.tolist() == ["up to 1", "over 1 up to 3", "over 3"]
    assert table.a.tolist() == pytest.approx([0.005, 0.025, 0.045])
    assert opened.summary(by="k:2").problems.tolist() == [3] * 4
    assert (
        opened.compare(by="k:2").conclusion.splitlines()[1]
        == "k over 2: a and b tie on every problem."
    )
    assert len(opened.plot("ecdf", by="k:2").axes) == 2


def test_latex_fits_an_article():
    wide()
    for name in ("table", "summary", "compare"):
        command(name, "-o", f"{name}.tex")
    assert "$\\alpha$=1" in Path("table.tex").read_text()
    compiles("table", "summary", "compare")


def on_a_terminal(name):
    ours, theirs = os.openpty()
    subprocess.run([RUNNER, name], stdout=theirs, env=os.environ | {"COLUMNS": "80"}, check=True)
    os.close(theirs)
    chunks = []
    with open(ours, "rb", buffering=0) as screen, suppress(OSError):
        chunks.extend(iter(lambda: screen.read(4096), b""))
    return re.sub(r"\x1b\[\dm", "", b"".join(chunks).decode())


def test_no_number_breaks_at_80_columns():
    wide(2)
    for name in ("table", "summary"):
        narrow, whole = on_a_terminal(name), command(name).stdout
        assert max(map(len, narrow.splitlines())) <= 80 < max(map(len, whole.splitlines()))
        numbers = [
            set(re.findall(r"(?<!\S)-?\d[\d.e%*-]*(?!\S)", text)) for text in (narrow, whole)
        ]
        assert numbers[0] >= numbers[1] and len(numbers[1]) > 5


@pytest.mark.filterwarnings("error")
def test_figures_take_a_size_and_fall_back_on_installed_fonts():
    fonts = (font_manager.get_font(path) for path in font_manager.findSystemFonts(fontext="ttf"))
    if not any(font.get_char_index(ord("探")) for font in fonts):
        pytest.skip("no Japanese font is installed")
    opened = runner.open_results(wide(2))
    for size, width in (("one-column", 3.3), ("two", 6.9), ("5x4", 5)):
        figure = opened.plot(
            "box", size=size, caption=False, where="problem=p(k=0)", output="a.pdf"
        )
        assert figure.get_figwidth() == pytest.approx(width)
        assert not "".join(text.get_text() for text in figure.texts)
    assert figure.get_figheight() == pytest.approx(4)
