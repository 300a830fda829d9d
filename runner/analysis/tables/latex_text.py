"""Escapes text and numbers for LaTeX, and estimates how wide they will be.

Widths are in ems of Computer Modern, and err on the wide side. *Foreign* text is any that pdfTeX
cannot set without further packages, such as Japanese.
"""

import re
import unicodedata

from anyascii import anyascii

from runner.analysis.tables.formats import Printed

_GREEK = (
    "alpha", "beta", "gamma", "delta", "epsilon", "zeta", "eta", "theta", "iota", "kappa", "lambda",
    "mu", "nu", "xi", "pi", "rho", "sigma", "tau", "upsilon", "phi", "chi", "psi", "omega",
    "Gamma", "Delta", "Theta", "Lambda", "Xi", "Pi", "Sigma", "Upsilon", "Phi", "Psi", "Omega",
)  # fmt: skip


def _greek_letter(command: str) -> str:
    case = "CAPITAL" if command.istitle() else "SMALL"
    name = command.upper().replace("LAMBDA", "LAMDA")  # as Unicode spells it
    return unicodedata.lookup(f"GREEK {case} LETTER {name}")


_ESCAPES = {
    **{special: f"\\{special}" for special in "&%$#_{}"},
    **{bracket: f"{{{bracket}}}" for bracket in "[]*"},  # after \\ they would be its options
    **{_greek_letter(command): rf"$\{command}$" for command in _GREEK},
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
_ACCENTED = "À-ÏÑ-Ýß-ïñ-ýŒœŠšŽžČčŁłŐőŰű"
_SYMBOLS = "".join(letter for letter in _ESCAPES if not letter.isascii())
_FOREIGN = re.compile(f"([^ -~{_ACCENTED}{_SYMBOLS}]+)")

_LETTER_WIDTHS = {
    **dict.fromkeys("il.,:;'![]|", 0.29),
    **dict.fromkeys(" -fjrst()I", 0.41),
    **dict.fromkeys("mwM%@#&+=<>", 0.95),
    "W": 1.06,
}
_DIGIT_WIDTH = 0.52
_LOWER_CASE_WIDTH = 0.58
_OTHER_WIDTH = 0.81
_MINUS_OVER_HYPHEN = 0.35
_MARK_WIDTH = 0.5
_BOLD_FACTOR = 1.16


def typeset(cell: Printed | str) -> str:
    """Return the LaTeX for a piece of text, or for a number, which is set as mathematics."""
    if not isinstance(cell, Printed):
        return _text(cell)
    number = re.sub(r"(?<=\d)e\+?(-?)0*(\d+)", r"{\\times}10^{\1\2}", cell.text)
    number = number.replace("inf", r"\infty").replace("%", r"\%")
    if cell.bold:
        number = rf"\mathbf{{{number}}}"
    mark = rf"\rlap{{$^{{{cell.mark}}}$}}" if cell.mark else ""
    return f"${number}${mark}"


def width(cell: Printed | str) -> float:
    """Return an upper bound on the width of a piece of text or a number, once it is typeset."""
    if isinstance(cell, Printed):
        spelt = re.sub(r"e\+?(-?)0*", r"\1MM.", cell.text)  # "MM." is as wide as "times 10"
        digits = width(spelt) + _MINUS_OVER_HYPHEN * cell.text.count("-")
        return digits * (_BOLD_FACTOR if cell.bold else 1) + _MARK_WIDTH * len(cell.mark)
    transliterated = _FOREIGN.sub(lambda found: anyascii(found[0]), cell)
    in_own_script = _FOREIGN.sub(lambda found: "W" * len(found[0]), cell)
    return max(sum(map(_letter_width, text)) for text in (transliterated, in_own_script))


def _letter_width(letter: str) -> float:
    if letter in _LETTER_WIDTHS:
        return _LETTER_WIDTHS[letter]
    if letter.isdigit():
        return _DIGIT_WIDTH
    return _LOWER_CASE_WIDTH if "a" <= letter <= "z" else _OTHER_WIDTH


def _text(text: str) -> str:
    """Escape the text. Foreign parts are transliterated for pdfTeX, and other engines get them whole."""
    text = unicodedata.normalize("NFC", text).replace("µ", "μ")  # the micro sign, to a mu
    parts = []
    for part in _FOREIGN.split(text):
        if _FOREIGN.fullmatch(part):
            spelt = _escaped(anyascii(part))
            parts.append(rf"\ifdefined\pdftexversion{{}}{spelt}\else{{}}{part}\fi{{}}")
        else:
            parts.append(_escaped(part))
    return "".join(parts)


def _escaped(text: str) -> str:
    escaped = "".join(_ESCAPES.get(letter, letter) for letter in text)
    return escaped.replace("--", "-{}-")  # or it would become a dash
