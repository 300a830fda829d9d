"""Tables as text: aligned, whole, and never a way for stored text to drive the terminal."""

import random
import re

import pytest
from rich.cells import cell_len

from cli import terminal
from cli.terminal import as_text, paragraphs
from runner.analysis.tables.formats import Printed


def test_a_table_is_plain_with_numbers_to_the_right_and_stars_beyond_them():
    rows = [
        {"problem": "局所", "runs": 5, "gap": Printed("1.00%", 0.01, bold=True)},
        {"problem": "berlin52", "runs": None, "gap": Printed("12.50%", 0.125, mark="*")},
    ]
    assert as_text(rows, ["problem", "runs", "gap"]).splitlines() == [
        "problem   runs      gap",
        "局所         5   1.00%",
        "berlin52        12.50%*",
    ]
    assert " \x1b[1m1.00%\x1b[0m\n" in as_text(rows, ["problem", "gap"], 80, bold=True)


@pytest.mark.parametrize("variable", ["FORCE_COLOR=1", "TERM=dumb", "COLUMNS=20"])
def test_without_a_terminal_a_row_is_one_line_whatever_the_environment(variable, monkeypatch):
    monkeypatch.setenv("FORCE_COLOR", "1")
    monkeypatch.setenv(*variable.split("="))
    row = {"error": "first\nsecond\tthird " + "x" * 300, "n": Printed("7", 7, bold=True)}
    _, line = as_text([row], ["error", "n"]).splitlines()
    assert line == f"first second third {'x' * 300}  7"


def test_users_text_is_not_markup_an_emoji_or_an_escape_sequence():
    text = as_text([{"[b]": "[red]a[/red] :smile: \x1b[2J [/]"}], ["[b]"], 80, bold=True)
    assert text == "[b]\n[red]a[/red] :smile: \ufffd[2J [/]\n"


@pytest.mark.parametrize("room", [40, 60, 80])
def test_a_narrow_terminal_breaks_no_number_not_even_in_a_name(room):
    row = {"problem": "a_long_name_that_ends_in=0.00123456"}
    row |= {f"column_{n}": 123456.0 + n for n in range(9)}
    row["point"] = [-1.2345678e-07] * 9
    text = as_text([row], list(row), room)
    assert max(map(len, text.splitlines())) <= room
    assert text.count("-1.2345678e-07") == 9 and "0.00123456" in text
    assert all(re.search(rf"\b{123456 + n}\b", text) for n in range(9))


@pytest.mark.parametrize("room", [None, 40, 100])
def test_a_long_table_looks_as_a_short_one_does(room, monkeypatch):
    rng = random.Random(0)
    names = ["", " indented", "局所探索 " * 9, "f(a=1,b=2.5)" * 5, None]
    rows = [
        {
            "name": rng.choice(names),
            "a heading that is far too long": rng.choice([None, 1, -2.5e-9]),
            "gap": Printed(f"{n}%", n, rng.random() < 0.5, rng.choice(["", "*"])),
            "": None,
            "params": rng.choice([{}, {"step": [0.125] * 12}]),
        }
        for n in range(30)
    ]
    by_rich = as_text(rows, list(rows[0]), room, bold=True)
    monkeypatch.setattr(terminal, "_MAX_RICH_CELLS", 0)
    assert as_text(rows, list(rows[0]), room, bold=True) == by_rich


def test_ten_thousand_rows_are_all_there_and_in_line():
    lines = as_text([{"name": "局", "n": n} for n in range(10_000)], ["name", "n"]).splitlines()
    assert (len(lines), set(map(cell_len, lines))) == (10_001, {10})


def test_a_table_without_rows_is_its_heading():
    assert (as_text([], ["a", "b"], 80), as_text([], [])) == ("a  b\n", "")


def test_sentences_wrap_between_words_and_keep_a_p_value_whole():
    start = "x" * 76
    assert paragraphs(f"{start} (p = 0.01) for\nrandom-search") == (
        f"{start}\n(p = 0.01) for\nrandom-search"
    )
