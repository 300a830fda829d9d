"""Reads MPS, free or fixed."""

import math
import re
from collections import ChainMap
from collections.abc import Iterator

from algorithms.core.errors import InputError
from algorithms.linear.draft import NOT_LINEAR, Draft
from algorithms.reading.tokens import Line, number

_SECTIONS = ("NAME", "OBJSENSE", "OBJNAME", "ROWS", "COLUMNS", "RHS", "RANGES", "BOUNDS", "ENDATA")
_SPELLINGS = {"OBJSENS": "OBJSENSE", "OBJSENCE": "OBJSENSE", "LAZYCONS": "ROWS"}
_UNSUPPORTED = {
    **dict.fromkeys(["QUADOBJ", "QMATRIX", "QSECTION", "QCMATRIX", "CSECTION"], "quadratic terms"),
    **dict.fromkeys(["SOS", "SETS"], "special ordered sets"),
    **dict.fromkeys(
        ["INDICATORS", "GENCONS", "PWLOBJ", "USERCUTS"], "general constraints and cuts"
    ),
}
_FIELDS = (1, 3), (4, 12), (14, 22), (24, 36), (39, 47), (49, 61)
_VALUED, _BARE = ("UP", "LO", "FX", "LI", "UI"), ("FR", "MI", "PL", "BV")
Fields = Iterator[tuple[int, list[str]]]


def read_mps(text: str, sense_given: bool) -> Draft:
    sections, comments = _split(text)
    fixed = any(len(line.split()) > 2 and _is_fixed(line) for _, line in sections["ROWS"])
    try:
        return _Reader(sections, comments, fixed, sense_given).draft
    except InputError:
        body = (line for name in _SECTIONS[3:-1] for _, line in sections[name])
        if fixed or not all(_is_fixed(line) and not line[61:62].strip() for line in body):
            raise
        try:  # names with spaces in them
            return _Reader(sections, comments, True, sense_given).draft
        except InputError:
            pass
        raise


def _split(text: str) -> tuple[dict[str, list[Line]], str]:
    sections: dict[str, list[Line]] = {name: [] for name in _SECTIONS}
    section, comments, at = "", [], 0
    for at, line in enumerate(text.split("\n"), 1):
        if not (words := line.split()):
            continue
        # Further in, a star may begin a name.
        if line[0] == "*" or (
            words[0][0] == "*" and (not words[0].strip("*") or section in ("", "NAME"))
        ):
            comments.append(line.strip())
            continue
        key = _SPELLINGS.get(key := words[0].upper(), key)
        early = section in ("", "NAME", "OBJSENSE", "OBJNAME")
        awaited = section == "OBJNAME" and not sections[section]
        heads = len(words) == 1 or early or (len(words) == 2 and not line[0].isspace())
        if key in _UNSUPPORTED and heads and not awaited:
            section = key
        elif key in _SECTIONS and heads and not awaited:
            section = key
            sections[key] += [(at, " ".join(words[1:]))] * (len(words) > 1 and key[:3] == "OBJ")
        elif section in _UNSUPPORTED:
            raise InputError(NOT_LINEAR.format(at, _UNSUPPORTED[section]))
        elif section:
            sections[section].append((at, line))
        if section == "ENDATA" and not sections[section]:
            sections[section].append((at, line))
    if not sections["ENDATA"]:
        cut = sections[section][-1:] if section == "COLUMNS" else []
        if cut and len(cut[0][1].split()) not in (3, 5):
            raise InputError(f"line {cut[0][0]}: expected names, each followed by a number")
        raise InputError(f"line {at}: the file ends without ENDATA. Is it truncated?")
    return sections, "\n".join(comments[:50])


def _is_fixed(line: str) -> bool:
    gaps = line[:1], line[3:4], line[12:14], line[22:24], line[36:39], line[47:49]
    return "\t" not in line and not "".join(gaps).strip()


class _Reader:
    def __init__(
        self, sections: dict[str, list[Line]], comments: str, fixed: bool, sense_given: bool
    ) -> None:
        self.draft, self._sections, self._fixed = Draft(), sections, fixed
        self._by_glpk = bool(re.search(r"(?s)\* Class: .*\* Format: +\w+ MPS", comments))
        self._rows: dict[str, int] = {}
        self._kinds: list[str] = []
        self._free: list[str] = []
        self._sense(comments, sense_given)
        self._read_rows()
        self._read_columns()
        self._read_limits()
        self._read_bounds()
        if comments.startswith("*SENSE:Maximize") and not sections["OBJSENSE"]:
            self._undo_negation()

    def _undo_negation(self) -> None:
        """PuLP 4 negates a maximum's objective under the comment that PuLP 3 wrote without doing so.

        Only its exponents tell them apart: e0 and e-1, where PuLP 3 has e+00 and e-01.
        """
        draft, bare = self.draft, re.compile(r"\d\.\d{12}e(\d+|-\d)(\s|$)")
        if any(bare.search(line) for _, line in self._sections["COLUMNS"]):
            draft.costs = {column: -cost for column, cost in draft.costs.items()}
            draft.constant = 0.0 - draft.constant
            draft.remarks.append("it is in the style of PuLP 4, whose negated objective we undo")

    def _fields(self, section: str) -> Fields:
        for at, line in self._sections[section]:
            if self._fixed and "'MARKER'" not in line.upper():
                words = [word for a, b in _FIELDS if (word := line[a:b].strip())]
                if not words:
                    raise InputError(f"line {at}: its text is outside the columns of fixed MPS")
            else:
                words = line.split()
            if "$" in line:  # in the place of a last name it begins a comment
                known = ChainMap(self._rows, dict.fromkeys(self._free, 0))
                ends = (
                    k for k in range(2, len(words)) if words[k][0] == "$" and words[k] not in known
                )
                words = words if section == "BOUNDS" else words[: next(ends, len(words))]
            yield at, words

    def _sense(self, comments: str, given: bool) -> None:
        marked = re.search(r"(?im)^\*\s*(?:obj)?sense\s*:?\s*(max|min)", comments)
        for at, line in self._sections["OBJSENSE"]:
            if not (marked := re.fullmatch(r"(?i)\s*(max|min)(imi[sz]e|imum)?\s*", line)):
                raise InputError(f"line {at}: the sense is MAX or MIN, not '{line.strip()[:40]}'")
        if marked:
            self.draft.sense = "max" if marked[1].lower() == "max" else "min"
        elif not given and (
            self._by_glpk or re.search(r"(?i)\bmaximi[sz](e|ation)\b|sense.*\bmax", comments)
        ):
            why = (
                "GLPK's MPS files do not record the sense"
                if self._by_glpk
                else "only a comment speaks of a maximum"
            )
            self.draft.remarks.append(f"{why}, so it is minimised. Set sense to settle it")

    def _read_rows(self) -> None:
        for at, (kind, *names) in self._fields("ROWS"):
            if kind.upper() == "N" and len(names) == 5:
                raise InputError(NOT_LINEAR.format(at, "several objectives"))
            if kind.upper() not in ("N", "L", "G", "E") or len(names) != 1:
                raise InputError(f"line {at}: a row is N, L, G or E and a name")
            if names[0] in self._rows or names[0] in self._free:
                raise InputError(f"line {at}: two rows have the same name, {names[0]}")
            if kind.upper() == "N":
                self._free.append(names[0])
            else:
                self._rows[names[0]] = len(self._kinds)
                self._kinds.append(kind.upper())
        self._objective = next(iter(self._free), None)
        for at, line in self._sections["OBJNAME"]:
            if (name := line.strip()) not in self._free:
                raise InputError(f"line {at}: OBJNAME is {name[:40]}, which is no N row")
            self._objective = name
        if len(self._free) > 1 and not self._sections["OBJNAME"]:
            self.draft.remarks.append(
                f"of {len(self._free)} N rows, the first, {self._objective}, is the objective"
            )

    def _pairs(self, words: list[str], at: int) -> Iterator[tuple[str, float]]:
        if len(words) not in (2, 4):
            raise InputError(f"line {at}: expected names, each followed by a number")
        for row, word in zip(words[::2], words[1::2], strict=True):
            if row not in self._rows and row not in self._free:
                raise InputError(f"line {at}: the row {row} is not defined")
            yield row, _number(word, at)

    def _read_columns(self) -> None:
        draft, whole, seen = self.draft, False, set[tuple[str, int]]()
        for at, words in self._fields("COLUMNS"):
            if (
                len(words) > 1
                and words[-2].upper().strip("'\"") == "MARKER"
                and words[-2] not in self._rows
            ):
                if (marker := words[-1].upper().strip("'\"")) not in ("INTORG", "INTEND"):
                    raise InputError(NOT_LINEAR.format(at, f"markers such as {marker}"))
                whole = marker == "INTORG"
                continue
            column = draft.column(words[0])
            if whole:
                draft.integers.add(column)
            for row, value in self._pairs(words[1:], at):
                if (row, column) in seen:
                    raise InputError(
                        f"line {at}: a duplicate entry for {words[0]} in the row {row}"
                    )
                seen.add((row, column))
                if row == self._objective:
                    draft.costs[column] = value
                elif row in self._rows:
                    draft.enter(self._rows[row], column, value)

    def _vector(self, section: str) -> dict[str, float]:
        """Sets with different names are merged, unless they are alternatives."""
        sets: dict[str, dict[str, float]] = {}
        for at, words in self._fields(section):
            values = sets.setdefault(words[0] if len(words) % 2 else "", {})
            for row, value in self._pairs(words[len(words) % 2 :], at):
                if values.setdefault(row, value) != value:
                    raise InputError(f"line {at}: a duplicate {section} entry for the row {row}")
        merged = {row: value for values in sets.values() for row, value in values.items()}
        if len(merged) == sum(map(len, sets.values())):
            return merged
        self.draft.remarks.append(f"of {len(sets)} {section} sets, the first is taken")
        return next(iter(sets.values()))

    def _read_limits(self) -> None:
        sides, ranges = self._vector("RHS"), self._vector("RANGES")
        if constant := sides.get(self._objective or ""):
            self.draft.constant = constant if self._by_glpk else -constant
            self.draft.remarks.append(
                f"the objective's RHS is read as a constant of {self.draft.constant:g}, as "
                f"{'GLPK, which wrote the file, does' if self._by_glpk else 'CPLEX and HiGHS do'}; "
                "readers differ on its sign"
            )
        for name, kind in zip(self._rows, self._kinds, strict=True):
            side, width = sides.get(name, 0.0), ranges.get(name, 0.0 if kind == "E" else math.inf)
            below = kind == "L" or (kind == "E" and width < 0)
            far = math.inf if math.isinf(width) else abs(width) + (-side if below else side)
            self.draft.limits.append((-far, side) if below else (side, far))

    def _read_bounds(self) -> None:
        draft, seen = self.draft, set[tuple[str, int]]()
        for at, (kind, *words) in self._fields("BOUNDS"):
            if (kind := kind.upper()) in ("SC", "SI"):
                raise InputError(NOT_LINEAR.format(at, "semi-continuous variables"))
            if kind not in _VALUED + _BARE or not (kind in _VALUED) < len(words) < 4:
                raise InputError(f"line {at}: expected a bound such as UP BND x 4")
            last_is_value = kind in _VALUED or len(words) == 3 or words[-1] not in draft.columns
            name = words[-2] if last_is_value and len(words) > 1 else words[-1]
            if (column := draft.columns.get(name)) is None:
                raise InputError(f"line {at}: the column of '{' '.join(words)}' is not defined")
            if (kind, column) in seen:
                raise InputError(f"line {at}: a duplicate {kind} bound for {name}")
            seen.add((kind, column))
            value = _number(words[-1], at) if kind in _VALUED else math.inf
            if kind in ("LO", "LI", "FX", "FR", "MI", "BV"):
                draft.lower[column] = 0 if kind == "BV" else value if kind in _VALUED else -value
            if kind in ("UP", "UI", "FX", "FR", "PL", "BV"):
                draft.upper[column] = 1 if kind == "BV" else value
            if kind in ("LI", "UI", "BV"):
                draft.integers.add(column)
        if negative := [j for j, high in draft.upper.items() if high < 0 and j not in draft.lower]:
            draft.lower |= dict.fromkeys(negative, -math.inf)
            draft.remarks.append(
                f"with a negative upper bound and no lower one, {draft.some(negative)} may go down "
                "without limit, as in CPLEX and CBC; HiGHS and GLPK keep the lower bound at 0"
            )
        if bare := sorted(draft.integers - draft.lower.keys() - draft.upper.keys()):
            draft.upper |= dict.fromkeys(bare, 1)
            draft.remarks.append(
                f"with no bounds, the integer {draft.some(bare)} is taken as 0 or 1, as in CPLEX and "
                "HiGHS; some readers set no upper bound"
            )


def _number(word: str, line: int) -> float:
    try:
        if (value := float(word)) == value and "_" not in word:
            return value
    except ValueError:
        pass
    return number(re.sub(r"(?<=[\d.])[dD](?=[-+\d])", "e", word), line)
