"""Tables that fit the page of an article, with no package but booktabs."""

import re
import unicodedata
from collections.abc import Sequence
from typing import Any

from anyascii import anyascii

from runner.analysis.tables.formats import Printed, Rows, blocks, for_people, key_count, numeric

# In ems of \small: the least that the standard classes give at 10, 11 and 12 points.
_WIDTH, _LINES = 35.5, 36
_GUTTER, _NAME, _HEADING = 0.9, 13.0, 6.5
_SPECIAL = (
    {special: f"\\{special}" for special in "&%$#_{}"}
    | {bracket: f"{{{bracket}}}" for bracket in "[]*"}  # after \\ they would be its options
    | {
        "\\": r"\textbackslash{}",
        "~": r"\textasciitilde{}",
        "^": r"\textasciicircum{}",
        "<": r"\textless{}",
        ">": r"\textgreater{}",
        "|": r"\textbar{}",
        '"': r"\texttt{\char34}",
        "≤": r"$\le$",
        "≥": r"$\ge$",
    }
    | {
        unicodedata.lookup(f"GREEK {'CAPITAL' if name.istitle() else 'SMALL'} LETTER {spelt}"): (
            rf"$\{name}$"
        )
        for name in re.findall(
            r"\w+",
            """alpha beta gamma delta epsilon zeta eta theta iota kappa lambda mu nu xi pi rho sigma
            tau upsilon phi chi psi omega Gamma Delta Theta Lambda Xi Pi Sigma Upsilon Phi Psi Omega""",
        )
        for spelt in [name.upper().replace("LAMBDA", "LAMDA")]
    }
)
_WIDTHS = {
    letter: width
    for letters, width in {
        "il.,:;'![]|": 0.29,
        " -fjrst()I": 0.41,
        "mwM%@#&+=<>": 0.95,
        "W": 1.06,
    }.items()
    for letter in letters
}
_ACCENTED = "À-ÏÑ-Ýß-ïñ-ýŒœŠšŽžČčŁłŐőŰű"
_FOREIGN = re.compile(f"([^ -~{_ACCENTED}{''.join(c for c in _SPECIAL if not c.isascii())}]+)")


def as_latex(rows: Rows, columns: Sequence[str], caption: str = "", footer: int = 0) -> str:
    """Long names wrap. What is still too wide or long becomes several tabulars."""
    right, keys = numeric(rows, columns), key_count(rows, columns)
    lines: list[list[Printed | str]] = [[_heading(name) for name in columns]]
    lines += [[_cell(column, row.get(column)) for column in columns] for row in rows]
    limits = [
        max([_HEADING, *(_width(line[c]) for line in lines if isinstance(line[c], Printed))])
        if right[c]
        else _NAME * min(1, 1.6 / max(keys, 1))
        for c in range(len(columns))
    ]
    texts = [
        [
            [cell] if isinstance(cell, Printed) else _wrapped(cell, limits[c])
            for c, cell in enumerate(line)
        ]
        for line in lines
    ]
    widths = [
        _GUTTER + max(_width(part) for line in texts for part in line[c])
        for c in range(len(columns))
    ]
    tabulars = [
        _tabular(
            [[line[c] for c in block] for line in (texts[0], *page)],
            [right[c] for c in block],
            ruled,
        )
        for page, ruled in _pages(texts, footer)
        for block in blocks(widths, keys, _WIDTH + _GUTTER)
    ]
    if caption:
        tabulars.append(rf"{{\noindent\footnotesize\raggedright {_text(caption)}\par}}")
    return "\n\\medskip\n".join(tabulars) + "\n"


def _pages(lines: list[Any], footer: int) -> list[tuple[list[Any], int]]:
    """Each page's rows, and how many of them are the footer."""
    pages: list[list[Any]] = [[]]
    for number, line in enumerate(lines[1:], 1):
        height = sum(max(map(len, row), default=1) for row in (lines[0], *pages[-1], line))
        if pages[-1] and height > _LINES - footer and number < len(lines) - footer:
            pages.append([])
        pages[-1].append(line)
    return [(page, footer * (page is pages[-1])) for page in pages]


def _tabular(lines: list[Any], right: list[bool], footer: int) -> str:
    sides = ["r" if is_number else "l" for is_number in right]

    def row(line: list[Any], anchor: str = "t") -> str:
        cells = (
            _typeset(parts[0])
            if len(parts) == 1
            else rf"\begin{{tabular}}[{anchor}]{{@{{}}{side}@{{}}}}"
            + r"\\".join(map(_typeset, parts))
            + r"\end{tabular}"
            for parts, side in zip(line, sides, strict=True)
        )
        return " & ".join(cells) + r" \\"

    body = [row(line) for line in lines[1:]]
    if footer:
        body.insert(len(body) - footer, r"\midrule")
    return "\n".join(
        [
            rf"{{\noindent\small\setlength{{\tabcolsep}}{{{_GUTTER / 2}em}}%",
            rf"\begin{{tabular}}{{@{{}}{''.join(sides)}@{{}}}}",
            *(r"\toprule", row(lines[0], "b"), r"\midrule", *body, r"\bottomrule"),
            r"\end{tabular}\par}",
        ]
    )


def _heading(name: str) -> str:
    ours = re.search(r"^(mean|median|best|rank|effect|difference|p|significant|cpu)_", name)
    return name.replace("_", " ") if ours else name


def _cell(column: str, value: Any) -> Printed | str:
    if isinstance(value, Printed):
        return value
    text = for_people(column, value)
    return Printed(text, value) if type(value) in (int, float) else " ".join(text.split())


def _wrapped(text: str, room: float) -> list[str]:
    lines = [""]
    for word in re.findall(r".*?(?:[ ,(=_/]|(?<=[a-z])-|$)", text):
        for part in [word] if _width(word.strip()) <= max(room, _NAME * 0.7) else word:
            if lines[-1] and _width((lines[-1] + part).strip()) > room:
                lines.append("")
            lines[-1] += part
    return [line.strip() for line in lines if line.strip()] or [""]


def _width(text: Printed | str) -> float:
    """An upper bound in Computer Modern."""
    if isinstance(text, Printed):
        size = _width(re.sub(r"e\+?(-?)0*", r"\1MM.", text.text)) + 0.35 * text.text.count("-")
        return size * (1.16 if text.bold else 1) + 0.5 * len(text.mark)
    return max(
        sum(
            _WIDTHS.get(c) or (0.52 if c.isdigit() else 0.58 if "a" <= c <= "z" else 0.81)
            for c in _FOREIGN.sub(spelt, text)
        )
        for spelt in (lambda found: anyascii(found[0]), lambda found: "W" * len(found[0]))
    )


def _typeset(cell: Printed | str) -> str:
    if not isinstance(cell, Printed):
        return _text(cell)
    text = re.sub(r"(?<=\d)e\+?(-?)0*(\d+)", r"{\\times}10^{\1\2}", cell.text)
    text = text.replace("inf", r"\infty").replace("%", r"\%")
    text = rf"\mathbf{{{text}}}" if cell.bold else text
    return f"${text}$" + (rf"\rlap{{$^{{{cell.mark}}}$}}" if cell.mark else "")


def _text(text: str) -> str:
    """pdfTeX stops at most scripts, so it gets a transliteration. Other engines get the text."""

    def plain(part: str) -> str:
        return "".join(_SPECIAL.get(c, c) for c in part).replace("--", "-{}-")

    parts = _FOREIGN.split(unicodedata.normalize("NFC", text).replace("µ", "μ"))
    return "".join(
        rf"\ifdefined\pdftexversion{{}}{plain(anyascii(part))}\else{{}}{part}\fi{{}}"
        if foreign % 2
        else plain(part)
        for foreign, part in enumerate(parts)
    )
