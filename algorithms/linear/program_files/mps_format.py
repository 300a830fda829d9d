"""Reads a program in MPS format, free or fixed.

ROWS names each row and gives its kind: L, G and E are constraints with <=, >= and =, and an N row
has no limit. One N row is the objective. COLUMNS gives each variable's coefficients in the rows.
RHS gives the right-hand sides, RANGES gives a row a second limit, and BOUNDS limits the variables.

The format has no one standard. Where solvers read a file differently, a caveat says what we chose.
`mps_syntax` splits the file into sections and fields, and `mps_bounds` reads the last section.
"""

import math
import re
from collections.abc import Iterator
from contextlib import suppress

from algorithms.core.errors import InputError
from algorithms.linear.program_files.draft import Draft, not_linear
from algorithms.linear.program_files.mps_bounds import read_bounds
from algorithms.linear.program_files.mps_syntax import (
    DATA_SECTIONS,
    MpsFile,
    fits_fixed_columns,
    fixed_fields,
    mps_number,
    overruns_fixed_columns,
    split_file,
)

_GLPK_COMMENTS = re.compile(r"(?s)\* Class: .*\* Format: +\w+ MPS")
_SENSE = re.compile(r"(?i)\s*(max|min)(imi[sz]e|imum)?\s*")
_SENSE_IN_COMMENT = re.compile(r"(?im)^\*\s*(?:obj)?sense\s*:?\s*(max|min)")
_MENTION_OF_MAXIMUM = re.compile(r"(?i)\bmaximi[sz](e|ation)\b|sense.*\bmax")
_PULP_4_NUMBER = re.compile(r"\d\.\d{12}e(\d+|-\d)(\s|$)")
_READ_AS_FIXED = "it is not valid free MPS, so it is read as fixed MPS with spaces in its names"


def read_mps(text: str, sense_given: bool) -> Draft:
    """Return the program in `text`, or raise an InputError that names the line at fault.

    `sense_given` says that the user has set the sense, so that an unclear one needs no caveat.
    """
    file = split_file(text)
    # The two forms read alike unless a name has a space in it. For a row's name, that shows at once.
    if any(_names_row_with_space(content) for _, content in file.sections["ROWS"]):
        return _Reader(file, fixed=True).read(sense_given)
    try:
        return _Reader(file, fixed=False).read(sense_given)
    except InputError:
        if _could_be_fixed(file):
            with suppress(InputError):
                draft = _Reader(file, fixed=True).read(sense_given)
                draft.caveats.insert(0, _READ_AS_FIXED)
                return draft
        raise


def _names_row_with_space(content: str) -> bool:
    return len(content.split()) > 2 and fits_fixed_columns(content)


def _could_be_fixed(file: MpsFile) -> bool:
    return all(
        fits_fixed_columns(content) and not overruns_fixed_columns(content)
        for section in DATA_SECTIONS
        for _, content in file.sections[section]
    )


class _Reader:
    """One attempt at reading a file, as either fixed or free MPS."""

    def __init__(self, file: MpsFile, fixed: bool) -> None:
        self._sections = file.sections
        self._comments = file.comments
        self._fixed = fixed
        self._written_by_glpk = bool(_GLPK_COMMENTS.search(file.comments))
        self._draft = Draft()
        self._constraints: dict[str, int] = {}  # the number of each L, G or E row, by its name
        self._constraint_kinds: list[str] = []
        self._rows_of_kind_n: list[str] = []
        self._objective: str | None = None

    def read(self, sense_given: bool) -> Draft:
        self._read_sense(sense_given)
        self._read_rows()
        self._choose_objective()
        self._read_columns()
        self._read_limits()
        read_bounds(self._draft, self._fields("BOUNDS"))
        self._undo_pulps_negation()
        return self._draft

    def _fields(self, section: str) -> Iterator[tuple[int, list[str]]]:
        """Each line's number and fields."""
        for line, content in self._sections[section]:
            if self._fixed and "'MARKER'" not in content.upper():
                fields = fixed_fields(content, line)
            else:
                fields = content.split()
            if "$" in content and section != "BOUNDS":
                fields = self._without_comment(fields)
            yield line, fields

    def _without_comment(self, fields: list[str]) -> list[str]:
        """From the third field on, a $ begins a comment, unless it begins a row's name."""
        for index in range(2, len(fields)):
            if fields[index].startswith("$") and not self._is_row(fields[index]):
                return fields[:index]
        return fields

    def _is_row(self, name: str) -> bool:
        return name in self._constraints or name in self._rows_of_kind_n

    def _read_sense(self, sense_given: bool) -> None:
        """Take the sense from OBJSENSE, or else from a comment such as PuLP's *SENSE:Maximize."""
        stated = _SENSE_IN_COMMENT.search(self._comments)
        for line, content in self._sections["OBJSENSE"]:
            stated = _SENSE.fullmatch(content)
            if not stated:
                raise InputError(
                    f"line {line}: the sense is MAX or MIN, not '{content.strip()[:40]}'"
                )
        if stated:
            self._draft.sense = "max" if stated[1].lower() == "max" else "min"
        if stated or sense_given:
            return
        if self._written_by_glpk:
            reason = "GLPK's MPS files do not record the sense"
        elif _MENTION_OF_MAXIMUM.search(self._comments):
            reason = "only a comment speaks of a maximum"
        else:
            return
        self._draft.caveats.append(f"{reason}, so it is minimised. Set sense to settle it")

    def _read_rows(self) -> None:
        for line, fields in self._fields("ROWS"):
            kind = fields[0].upper()
            # Gurobi gives each of several objectives a priority, a weight and two tolerances.
            if kind == "N" and len(fields) == 6:
                raise not_linear(line, "several objectives")
            if kind not in ("N", "L", "G", "E") or len(fields) != 2:
                raise InputError(f"line {line}: a row is N, L, G or E and a name")
            name = fields[1]
            if self._is_row(name):
                raise InputError(f"line {line}: two rows have the same name, {name}")
            if kind == "N":
                self._rows_of_kind_n.append(name)
            else:
                self._constraints[name] = len(self._constraints)
                self._constraint_kinds.append(kind)

    def _choose_objective(self) -> None:
        """Take the N row that OBJNAME names, or else the first. Any others are ignored."""
        for line, content in self._sections["OBJNAME"]:
            name = content.strip()
            if name not in self._rows_of_kind_n:
                raise InputError(f"line {line}: OBJNAME is {name[:40]}, which is no N row")
            self._objective = name
        if self._objective is None and self._rows_of_kind_n:
            self._objective = self._rows_of_kind_n[0]
            if len(self._rows_of_kind_n) > 1:
                self._draft.caveats.append(
                    f"of {len(self._rows_of_kind_n)} N rows, the first, {self._objective}, is the objective"
                )

    def _read_columns(self) -> None:
        """Read lines of a variable and its coefficients. Those between markers are integers."""
        draft = self._draft
        among_integers = False
        seen: set[tuple[str, int]] = set()
        for line, fields in self._fields("COLUMNS"):
            marker = self._marker(fields, line)
            if marker:
                among_integers = marker == "INTORG"
                continue
            name = fields[0]
            column = draft.column(name)
            if among_integers:
                draft.integers.add(column)
            for row, value in self._row_values(fields[1:], line):
                if (row, column) in seen:
                    raise InputError(f"line {line}: a duplicate entry for {name} in the row {row}")
                seen.add((row, column))
                if row == self._objective:
                    draft.costs[column] = value
                elif row in self._constraints:
                    draft.add_entry(self._constraints[row], column, value)

    def _marker(self, fields: list[str], line: int) -> str | None:
        """INTORG or INTEND if the line is like `M 'MARKER' 'INTORG'`, and otherwise None."""
        if len(fields) < 2 or fields[-2] in self._constraints or _keyword(fields[-2]) != "MARKER":
            return None
        marker = _keyword(fields[-1])
        if marker not in ("INTORG", "INTEND"):
            raise not_linear(line, f"markers such as {marker}")
        return marker

    def _row_values(self, fields: list[str], line: int) -> Iterator[tuple[str, float]]:
        """The one or two pairs of a row's name and a number that end a line."""
        if len(fields) not in (2, 4):
            raise InputError(f"line {line}: expected names, each followed by a number")
        for row, word in zip(fields[::2], fields[1::2], strict=True):
            if not self._is_row(row):
                raise InputError(f"line {line}: the row {row} is not defined")
            yield row, mps_number(word, line)

    def _read_limits(self) -> None:
        right_sides = self._values_by_row("RHS")
        ranges = self._values_by_row("RANGES")
        if self._objective in right_sides:
            self._set_constant(right_sides[self._objective])
        for name, kind in zip(self._constraints, self._constraint_kinds, strict=True):
            limits = _row_limits(kind, right_sides.get(name, 0.0), ranges.get(name))
            self._draft.row_limits.append(limits)

    def _values_by_row(self, section: str) -> dict[str, float]:
        """Read RHS or RANGES, where a line may begin with the name of a set of values.

        The sets are merged, unless two give the same row a value. Then they are alternatives, and
        the first is taken.
        """
        sets: dict[str, dict[str, float]] = {}
        for line, fields in self._fields(section):
            set_name = fields.pop(0) if len(fields) % 2 else ""
            values = sets.setdefault(set_name, {})
            for row, value in self._row_values(fields, line):
                if row in values and values[row] != value:
                    raise InputError(f"line {line}: a duplicate {section} entry for the row {row}")
                values.setdefault(row, value)
        merged: dict[str, float] = {}
        for values in sets.values():
            if not merged.keys().isdisjoint(values):
                self._draft.caveats.append(f"of {len(sets)} {section} sets, the first is taken")
                return next(iter(sets.values()))
            merged |= values
        return merged

    def _set_constant(self, right_side: float) -> None:
        """Take the objective's constant from its right-hand side."""
        if right_side == 0:
            return
        if self._written_by_glpk:
            self._draft.constant = right_side
            precedent = "GLPK, which wrote the file, does"
        else:
            self._draft.constant = -right_side
            precedent = "CPLEX and HiGHS do"
        self._draft.caveats.append(
            f"the objective's RHS is read as a constant of {self._draft.constant:g}, as "
            f"{precedent}; readers differ on its sign"
        )

    def _undo_pulps_negation(self) -> None:
        """PuLP 4 negates a maximum's objective under the comment that PuLP 3 wrote without doing so.

        Only its exponents tell them apart: e0 and e-1, where PuLP 3 has e+00 and e-01.
        """
        if not self._comments.startswith("*SENSE:Maximize") or self._sections["OBJSENSE"]:
            return
        if any(_PULP_4_NUMBER.search(content) for _, content in self._sections["COLUMNS"]):
            draft = self._draft
            draft.costs = {column: -cost for column, cost in draft.costs.items()}
            draft.constant = 0.0 - draft.constant  # never -0.0
            draft.caveats.append("it is in the style of PuLP 4, whose negated objective we undo")


def _keyword(field: str) -> str:
    return field.upper().strip("'\"")


def _row_limits(kind: str, right_side: float, width: float | None) -> tuple[float, float]:
    """A row's lower and upper limit. `width` is its entry in RANGES, if it has one.

    The right-hand side is one limit, and the other is |width| away: below it for an L row, above it
    for a G row, and for an E row on the side that the sign of the width gives.
    """
    if width is None:
        width = 0.0 if kind == "E" else math.inf
    if kind == "L" or (kind == "E" and width < 0):
        lower = -math.inf if math.isinf(width) else -(abs(width) - right_side)
        return lower, right_side
    upper = math.inf if math.isinf(width) else right_side + abs(width)
    return right_side, upper
