"""Reads CPLEX's LP format, as modelling tools and solvers write it.

A file has an objective, and then sections that each begin with a heading:

    Maximize
     profit: 3 x + 2 y
    Subject To
     cap: x + y <= 4
    Bounds
     -1 <= x <= 3
    General
     y
    End

Line ends mostly mean nothing, and no word is reserved: a variable may be called `bin` or `end`. So
the parser looks one token ahead, and uses line ends only where the tokens leave two readings.
"""

import math
import re
from typing import NamedTuple

from algorithms.core.errors import InputError
from algorithms.linear.program_files.draft import Draft, not_linear
from algorithms.linear.program_files.lp_tokens import END_OF_FILE, Tokens

_HEADINGS = {
    "constraints": ["subject to", "such that", "st", "s.t.", "st.", "s.t", "lazy constraints"],
    "cuts": ["user cuts"],
    "bounds": ["bounds", "bound"],
    "integers": ["general", "generals", "gen", "integer", "integers", "int"],
    "binaries": ["binary", "binaries", "bin"],
    "semi-continuous variables": ["semi", "semis"],
    "special ordered sets": ["sos", "sos1", "sos2"],
    "general constraints": ["general constraints", "gencons", "pwlobj"],
    "end": ["end"],
}
_SECTION_OF = {heading: section for section, headings in _HEADINGS.items() for heading in headings}
_LISTS_OF_VARIABLES = ("integers", "binaries")
_SENSE = re.compile(r"(max|min)(imi[sz]e|imum)?", re.IGNORECASE)
_GLPK_CONSTANT = re.compile(r"\\\* constant term = ([-+\d.e]+) \*\\")
_INFINITY = ("inf", "infinity")
_REVERSED = {"<": ">", ">": "<", "=": "="}


class _Term(NamedTuple):
    column: int
    coefficient: float


class _Sum(NamedTuple):
    terms: list[_Term]
    constant: float


class _Comparison(NamedTuple):
    """A sum of terms, and its limits. A limit that the file does not state is None."""

    terms: list[_Term]
    lower: float | None
    upper: float | None


def read_cplex(text: str) -> Draft:
    """Return the program in `text`, or raise an InputError that names the line at fault."""
    draft = _Parser(text).read()
    # GLPK writes the objective's constant only in a comment.
    if constant := _GLPK_CONSTANT.search(text):
        draft.constant += float(constant[1])
    return draft


class _Parser:
    """Each `_read_...` method takes the tokens of what it names, beginning at the current one."""

    def __init__(self, text: str) -> None:
        self._tokens = Tokens(text)
        self._draft = Draft()
        self._section = "objective"
        self._listed: dict[str, set[str]] = {section: set() for section in _LISTS_OF_VARIABLES}

    def read(self) -> Draft:
        self._read_objective()
        while self._section != "end":
            if heading := self._heading_here():
                self._section = _SECTION_OF[heading]
                for _ in heading.split():
                    self._tokens.take()
            else:
                self._read_statement()
        # Last, since Bounds may come before or after Binaries.
        draft = self._draft
        for name in self._listed["binaries"]:
            column = draft.columns[name]
            draft.lower[column] = max(0, draft.lower.get(column, 0))
            draft.upper[column] = min(1, draft.upper.get(column, 1))
        return draft

    def _heading_here(self) -> str | None:
        """The heading, of one word or two, that begins at the current token, if one does."""
        current, following = self._tokens.current, self._tokens.following
        if current.kind != "name":
            return None
        two_words = f"{current.text} {following.text}".lower()
        if following.line == current.line and two_words in _SECTION_OF:
            return two_words
        word = current.text.lower()
        if word in _SECTION_OF and not self._is_variable_here():
            return word
        return None

    def _is_variable_here(self) -> bool:
        """Whether the current name is a known variable, in a place where a variable would stand."""
        current, following = self._tokens.current, self._tokens.following
        if current.text not in self._draft.columns or following.kind == END_OF_FILE:
            return False
        if self._section in _LISTS_OF_VARIABLES and current.text not in self._listed[self._section]:
            return True
        continues = following.kind in ("sign", "relation") or following.text.lower() == "free"
        return continues and following.line == current.line

    def _read_objective(self) -> None:
        tokens, draft = self._tokens, self._draft
        while not (
            tokens.current.kind in ("name", "label") and _SENSE.fullmatch(tokens.current.text)
        ):
            if tokens.current.kind == END_OF_FILE:
                raise InputError(
                    "this is neither MPS (no ROWS) nor LP format (no Minimize or Maximize)"
                )
            tokens.skip_line()  # a title
        draft.sense = "max" if tokens.take().text.lower().startswith("max") else "min"
        if tokens.current.text.lower() == "multi" and tokens.following.text == "-":
            raise not_linear(tokens.current.line, "several objectives")
        tokens.skip_label()
        if self._heading_here() and tokens.following.kind != "sign":  # the objective is empty
            return
        terms, draft.constant = self._read_sum()
        for column, coefficient in terms:
            draft.costs[column] += coefficient

    def _read_statement(self) -> None:
        """Read one constraint, bound or listed variable, as the present section calls for."""
        current = self._tokens.current
        if current.kind == END_OF_FILE or self._section == "objective":
            raise self._tokens.unexpected("+, - or Subject To")
        if self._section == "constraints":
            self._add_row(self._read_constraint())
        elif self._section == "cuts":
            self._read_constraint()  # a cut only helps a solver, and is no part of the program
        elif self._section == "bounds":
            self._read_bound()
        elif self._section in _LISTS_OF_VARIABLES:
            self._read_integer()
        else:
            raise not_linear(current.line, self._section)

    def _read_constraint(self) -> _Comparison:
        tokens = self._tokens
        follows_number = (
            tokens.previous.kind == "number" and tokens.previous.line == tokens.current.line
        )
        if follows_number and tokens.current.kind != "label":  # as in "x <= 2 y"
            raise tokens.unexpected("a new line after the right-hand side, which is one number")
        tokens.skip_label()
        return self._read_comparison()

    def _add_row(self, constraint: _Comparison) -> None:
        row = len(self._draft.row_limits)
        for column, coefficient in constraint.terms:
            self._draft.add_entry(row, column, coefficient)
        lower = -math.inf if constraint.lower is None else constraint.lower
        upper = math.inf if constraint.upper is None else constraint.upper
        self._draft.row_limits.append((lower, upper))

    def _read_bound(self) -> None:
        tokens, draft = self._tokens, self._draft
        tokens.skip_label()
        if tokens.current.kind == "name" and tokens.following.text.lower() == "free":
            column = self._read_variable()
            tokens.take()
            draft.lower[column] = -math.inf
            draft.upper[column] = math.inf
            return
        terms, lower, upper = self._read_comparison()
        if len(terms) != 1 or terms[0].coefficient != 1:
            raise InputError(
                f"line {tokens.previous.line}: a bound is on one variable, as in 1 <= x <= 2"
            )
        if lower is not None:
            draft.lower[terms[0].column] = lower
        if upper is not None:
            draft.upper[terms[0].column] = upper

    def _read_integer(self) -> None:
        name = self._tokens.current.text
        if name not in self._draft.columns:
            self._draft.caveats.append(f"{name} is listed under {self._section} but used nowhere")
        self._draft.integers.add(self._read_variable())
        self._listed[self._section].add(name)

    def _read_comparison(self) -> _Comparison:
        """Read `sum <= 2`, `1 <= sum` or `1 <= sum <= 2`, with any relations that make sense."""
        tokens = self._tokens
        limits: list[tuple[str, float]] = []  # each as in "the sum is < 2"
        terms, constant = self._read_sum()
        if not terms and tokens.current.kind == "relation":  # that was a limit, not the sum
            limits.append((_REVERSED[self._read_relation()], constant))
            terms, constant = self._read_sum_after_limit()
        if not limits or tokens.current.kind == "relation":
            limits.append((self._read_relation(), self._read_limit()))
        if len(limits) == 2 and {relation for relation, _ in limits} != {"<", ">"}:
            raise tokens.unexpected("a range such as 1 <= x <= 2 before this")

        lower = upper = None
        for relation, limit in limits:
            if relation in (">", "="):
                lower = limit - constant
            if relation in ("<", "="):
                upper = limit - constant
        return _Comparison(terms, lower, upper)

    def _read_sum_after_limit(self) -> _Sum:
        """Read a sum that may end with its line: after "0 <= x", the next line may be "-1 <= y"."""
        current = self._tokens.current
        ends_line = self._tokens.following.line > current.line
        if ends_line and current.kind == "name":
            return _Sum([_Term(self._read_variable(), 1.0)], 0.0)
        if ends_line and current.kind == "number":
            return _Sum([], float(self._tokens.take().text))
        return self._read_sum()

    def _read_sum(self) -> _Sum:
        """Read terms such as `2 x`, `- y` and `+ 4`. Only the first may come without a sign."""
        tokens = self._tokens
        terms = []
        constant = 0.0
        has_term = tokens.current.kind in ("sign", "name", "number")
        while has_term:
            value = self._read_signs()
            has_number = tokens.current.kind == "number" or self._is_infinity_here()
            if has_number:
                value *= float(tokens.take().text)
                if tokens.current.text == "*":
                    tokens.take()
            if has_number and not self._variable_follows_number():
                constant += value
            else:
                terms.append(_Term(self._read_variable(), value))
            has_term = tokens.current.kind == "sign"
        return _Sum(terms, constant)

    def _variable_follows_number(self) -> bool:
        """Whether the number just taken is a coefficient. In "+ 2" above "Subject To" it is not."""
        tokens = self._tokens
        if tokens.current.kind != "name":
            return False
        on_new_line = tokens.current.line > tokens.previous.line
        return not (self._section == "objective" and on_new_line and self._heading_here())

    def _is_infinity_here(self) -> bool:
        word = self._tokens.current.text
        return word.lower() in _INFINITY and word not in self._draft.columns

    def _read_variable(self) -> int:
        """Read a name, and return its column."""
        if self._tokens.current.kind != "name":
            raise self._tokens.unexpected("a variable")
        return self._draft.column(self._tokens.take().text)

    def _read_signs(self) -> float:
        """Read any number of signs, and return 1 or -1."""
        sign = 1.0
        while self._tokens.current.kind == "sign":
            if self._tokens.take().text == "-":
                sign = -sign
        return sign

    def _read_relation(self) -> str:
        """Read a relation, and return "<", ">" or "=". In this format, < means the same as <=."""
        if self._tokens.current.kind != "relation":
            raise self._tokens.unexpected("<=, >= or =")
        return self._tokens.take().text.strip("=") or "="

    def _read_limit(self) -> float:
        sign = self._read_signs()
        current = self._tokens.current
        if current.kind != "number" and current.text.lower() not in _INFINITY:
            raise self._tokens.unexpected("a number")
        return sign * float(self._tokens.take().text)
