"""Reads CPLEX's LP format, as the modelling tools and solvers write it."""

import math
import re
from collections.abc import Iterator
from typing import NamedTuple, NoReturn

from algorithms.core.errors import InputError
from algorithms.linear.draft import NOT_LINEAR, Draft

# Any text may stand between the brackets that follow a name, as in x[a-b] or x(1,1,2).
_INDEX = r"\[[^\]\[]*\]|\([^)(]*\)"
_TOKEN = re.compile(
    rf"""(?P<label>(?:{_INDEX}|[^\s:<>=+\[(]|[\[(])++)\s*:
    |(?P<number>(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)
    |(?P<relation><=|=<|>=|=>|==|[<>=])
    |(?P<name>[^\s\d.,:<>=+\-*^\[\]()](?:{_INDEX}|[^\s:<>=+\-*^])*+)
    |(?P<sign>[-+](?!>))
    |(?P<other>\S)""",
    re.VERBOSE,
)
_SECTIONS = {
    word: section
    for section, words in {
        "constraints": "subject to|such that|st|s.t.|st.|s.t|lazy constraints",
        "cuts": "user cuts",
        "bounds": "bounds|bound",
        "integers": "general|generals|gen|integer|integers|int",
        "binaries": "binary|binaries|bin",
        "semi-continuous variables": "semi|semis",
        "special ordered sets": "sos|sos1|sos2",
        "general constraints": "general constraints|gencons|pwlobj",
        "end": "end",
    }.items()
    for word in words.split("|")
}
_SENSE = re.compile(r"(max|min)(imi[sz]e|imum)?", re.IGNORECASE)


class Token(NamedTuple):
    kind: str
    text: str
    line: int


def read_cplex(text: str) -> Draft:
    reader = _Reader(text)
    if constant := re.search(r"\\\* constant term = ([-+\d.e]+) \*\\", text):  # GLPK's way
        reader.draft.constant += float(constant[1])
    return reader.draft


def _tokens(text: str) -> Iterator[Token]:
    at = 0
    for at, line in enumerate(text.split("\n"), 1):
        content = re.sub(r"(?i)^\s*semi-continuous\s*$", "semi", line.partition("\\")[0])
        for found in _TOKEN.finditer(content.replace("\N{MINUS SIGN}", "-")):
            yield Token(kind := str(found.lastgroup), found[kind], at)
    while True:
        yield Token("nothing", "", at)


class _Reader:
    def __init__(self, text: str) -> None:
        self.draft, self._tokens = Draft(), _tokens(text)
        self._last = self._here = self._next = Token("nothing", "", 0)
        self._listed = set[tuple[str, str]]()
        self._take()
        self._take()
        self._objective()
        section = ""
        while (section := self._section(section) or section) != "end":
            if self._here.kind == "nothing":
                self._fail("")
            elif self._section_ahead(section):
                continue
            elif section in ("constraints", "cuts"):
                self._constraint(kept=section == "constraints")
            elif section == "bounds":
                self._bound()
            elif section in ("integers", "binaries"):
                self._integer(section)
            elif section:
                raise InputError(NOT_LINEAR.format(self._here.line, section))
            else:
                self._fail("+, - or Subject To")
        for column in (
            self.draft.columns[name] for kind, name in self._listed if kind == "binaries"
        ):
            self.draft.lower[column] = max(0, self.draft.lower.get(column, 0))
            self.draft.upper[column] = min(1, self.draft.upper.get(column, 1))

    def _take(self) -> Token:
        self._last, self._here, self._next = self._here, self._next, next(self._tokens)
        return self._last

    def _fail(self, wanted: str) -> NoReturn:
        kind, text, line = self._here
        if kind == "nothing":
            raise InputError(f"line {line}: the file ends without End. Is it truncated?")
        if text in ("[", "^", "*") or (text == "-" and self._next.text == ">"):
            raise InputError(
                NOT_LINEAR.format(line, "indicators" if text == "-" else "quadratic terms")
            )
        hints = {
            ",": " Write decimals with a point.",
            "(": " The format has no brackets: multiply out.",
        }
        raise InputError(
            f"line {line}: not a valid LP file: expected {wanted}, not '{text[:40]}'.{hints.get(text, '')}"
        )

    def _section_ahead(self, section: str) -> tuple[str, int] | None:
        """Its name and its number of words. A variable may be called bin or end."""
        here, after = self._here, self._next
        if here.kind != "name":
            return None
        beside = after.line == here.line
        if beside and (two := _SECTIONS.get(f"{here.text} {after.text}".lower())):
            return two, 2
        if not (one := _SECTIONS.get(here.text.lower())):
            return None
        if here.text in self.draft.columns and after.kind != "nothing":
            used = beside and (after.kind in ("sign", "relation") or after.text.lower() == "free")
            listing = (
                section in ("integers", "binaries") and (section, here.text) not in self._listed
            )
            if used or listing:
                return None
        return one, 1

    def _section(self, section: str) -> str | None:
        if not (found := self._section_ahead(section)):
            return None
        for _ in range(found[1]):
            self._take()
        return found[0]

    def _objective(self) -> None:
        while not (self._here.kind in ("name", "label") and _SENSE.fullmatch(self._here.text)):
            if self._here.kind == "nothing":
                raise InputError(
                    "this is neither MPS (no ROWS) nor LP format (no Minimize or Maximize)"
                )
            line = self._take().line  # a title
            while self._here.line == line and self._here.kind != "nothing":
                self._take()
        self.draft.sense = "max" if self._take().text.lower().startswith("max") else "min"
        if self._here.text.lower() == "multi" and self._next.text == "-":
            raise InputError(NOT_LINEAR.format(self._here.line, "several objectives"))
        if self._here.kind == "label":
            self._take()
        terms, self.draft.constant = self._sum(objective=True)
        for column, value in terms:
            self.draft.costs[column] += value

    def _sum(self, objective: bool = False) -> tuple[list[tuple[int, float]], float]:
        terms, constant, first = [], 0.0, True
        while self._here.kind == "sign" or (first and self._here.kind in ("name", "number")):
            if first and objective and self._section_ahead("") and self._next.kind != "sign":
                break
            value, first = self._signs(), False
            if self._here.kind == "number" or self._is_infinity():
                value *= float(self._take().text)
                if self._here.text == "*":
                    self._take()
                ends = objective and self._here.line > self._last.line and self._section_ahead("")
                if self._here.kind != "name" or ends:
                    constant += value
                    continue
            if self._here.kind != "name":
                self._fail("a variable")
            terms.append((self.draft.column(self._take().text), value))
        return terms, constant

    def _is_infinity(self) -> bool:
        word = self._here.text
        return word.lower() in ("inf", "infinity") and word not in self.draft.columns

    def _signs(self) -> float:
        value = 1.0
        while self._here.kind == "sign":
            value *= -1 if self._take().text == "-" else 1
        return value

    def _relation(self) -> str:
        if self._here.kind != "relation":
            self._fail("<=, >= or =")
        return self._take().text.strip("=") or "="

    def _value(self) -> float:
        sign = self._signs()
        if self._here.kind != "number" and self._here.text.lower() not in ("inf", "infinity"):
            self._fail("a number")
        return sign * float(self._take().text)

    def _comparison(self) -> tuple[list[tuple[int, float]], float | None, float | None]:
        """The terms, and their lower and upper limits. A limit may stand on either side, or both."""
        limits: list[tuple[str, float]] = []
        terms, constant = self._sum()
        if not terms and self._here.kind == "relation":
            relation, before = self._relation(), constant
            terms, constant = self._sum_on_this_line()
            limits.append(({"<": ">", ">": "<"}.get(relation, "="), before))
        if not limits or self._here.kind == "relation":
            limits.append((self._relation(), self._value()))
        if len(limits) == 2 and {limits[0][0], limits[1][0]} != {"<", ">"}:
            self._fail("a range such as 1 <= x <= 2 before this")
        ends = [next((v - constant for r, v in limits if r in (side, "=")), None) for side in "><"]
        return terms, ends[0], ends[1]

    def _sum_on_this_line(self) -> tuple[list[tuple[int, float]], float]:
        """After a leading limit. In "0 <= x" the next line's "-1 <= y" is no part of it."""
        if self._here.kind == "name" and self._next.line > self._here.line:
            return [(self.draft.column(self._take().text), 1.0)], 0.0
        if self._here.kind == "number" and self._next.line > self._here.line:
            return [], float(self._take().text)
        return self._sum()

    def _constraint(self, kept: bool) -> None:
        if self._here.kind == "label":
            self._take()
        elif self._here.line == self._last.line and self._last.kind == "number":
            self._fail("a new line after the right-hand side, which is one number")
        terms, low, high = self._comparison()
        if kept:
            for column, value in terms:
                self.draft.enter(len(self.draft.limits), column, value)
            self.draft.limits.append(
                (-math.inf if low is None else low, math.inf if high is None else high)
            )

    def _bound(self) -> None:
        if self._here.kind == "label":
            self._take()
        if self._next.text.lower() == "free" and self._here.kind == "name":
            column = self.draft.column(self._take().text)
            self._take()
            self.draft.lower[column], self.draft.upper[column] = -math.inf, math.inf
            return
        terms, low, high = self._comparison()
        if len(terms) != 1 or terms[0][1] != 1:
            raise InputError(
                f"line {self._last.line}: a bound is on one variable, as in 1 <= x <= 2"
            )
        for table, value in ((self.draft.lower, low), (self.draft.upper, high)):
            if value is not None:
                table[terms[0][0]] = value

    def _integer(self, section: str) -> None:
        if self._here.kind != "name":
            self._fail("a variable")
        if (name := self._take().text) not in self.draft.columns:
            self.draft.remarks.append(f"{name} is listed under {section} but used nowhere")
        self.draft.integers.add(self.draft.column(name))
        self._listed.add((section, name))
