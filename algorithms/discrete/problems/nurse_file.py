"""Reads the text format of Curtois and Qu's rostering instances.

A file has sections such as SECTION_STAFF, each with rows of comma-separated fields. Within a field,
`|` separates the items of a list. Lines that begin with `#` are comments.
"""

import re
from collections.abc import Collection

from algorithms.core.errors import InputError, choose, located
from algorithms.discrete.problems.nurse import Cover, Employee, Roster, Shift
from algorithms.reading.text import decode
from algorithms.reading.tokens import count, known

_ANY_NUMBER = 0
_FIELDS_BY_SECTION = {
    "HORIZON": 1,
    "SHIFTS": 3,
    "STAFF": 8,
    "DAYS_OFF": _ANY_NUMBER,
    "SHIFT_ON_REQUESTS": 4,
    "SHIFT_OFF_REQUESTS": 4,
    "COVER": 5,
}
_REQUIRED_SECTIONS = ("HORIZON", "SHIFTS", "STAFF", "COVER")
_HEADING = "SECTION_"
_MAX_DAYS = 3_660

_Rows = list[tuple[int, list[str]]]
"""Each row's line number and fields."""


def read_nurse(data: bytes) -> Roster:
    """Nurse rostering, in the text format of Curtois and Qu."""
    sections = _split_sections(decode(data))
    days = _read_horizon(sections["HORIZON"])
    shifts = _read_shifts(sections["SHIFTS"])
    staff = _read_staff(sections["STAFF"], shifts)
    for line, (name, *days_off) in sections["DAYS_OFF"]:
        employee = staff[known(name, staff, "employee", line)]
        employee.days_off.update(count(day, line, days) for day in days_off if day)
    for is_wanted, section in ((True, "SHIFT_ON_REQUESTS"), (False, "SHIFT_OFF_REQUESTS")):
        for line, (name, day, shift, weight) in sections[section]:
            request = (
                count(day, line, days),
                known(shift, shifts, "shift", line),
                is_wanted,
                count(weight, line),
            )
            staff[known(name, staff, "employee", line)].requests.append(request)
    cover = _read_cover(sections["COVER"], days, shifts)
    return Roster(days, shifts, list(staff.values()), cover)


def _read_horizon(rows: _Rows) -> int:
    line, [field] = rows[0]
    days = count(field, line)
    if not 1 <= days <= _MAX_DAYS:
        raise InputError(f"line {line}: the horizon must be 1 to {_MAX_DAYS:,} days")
    return days


def _read_shifts(rows: _Rows) -> dict[str, Shift]:
    names = _unique_names(rows)
    shifts = {}
    for line, (name, minutes, banned) in rows:
        not_before = (known(item, names, "shift", line) for item in _items(banned))
        shifts[name] = Shift(count(minutes, line), frozenset(not_before))
    return shifts


def _read_staff(rows: _Rows, shifts: Collection[str]) -> dict[str, Employee]:
    _unique_names(rows)
    staff = {}
    for line, (name, limits, *contract) in rows:
        most = {}
        for item in _items(limits):  # such as E=14
            written, _, number = item.partition("=")
            shift = known(written.strip(), shifts, "shift", line)
            most[shift] = count(number, line)
        numbers = [count(field, line) for field in contract]
        max_minutes, min_minutes, max_run, min_run, min_rest, max_weekends = numbers
        staff[name] = Employee(
            name, most, max_minutes, min_minutes, max_run, min_run, min_rest, max_weekends
        )
    return staff


def _read_cover(rows: _Rows, days: int, shifts: Collection[str]) -> list[Cover]:
    cover = [
        Cover(
            day=count(day, line, days),
            shift=known(shift, shifts, "shift", line),
            wanted=count(wanted, line),
            under=count(under, line),
            over=count(over, line),
        )
        for line, (day, shift, wanted, under, over) in rows
    ]
    lacking = set(range(days)) - {row.day for row in cover}
    if lacking:
        last_line, _ = rows[-1]
        raise InputError(
            f"line {last_line}: day {min(lacking)} has no cover. Is the file truncated?"
        )
    return cover


def _split_sections(text: str) -> dict[str, _Rows]:
    """Return the rows of every section, with none for those that the file leaves out."""
    if text.lstrip().startswith("<"):
        raise InputError(
            "this is the XML (.ros) format, a richer model; only the text format is read"
        )
    sections: dict[str, _Rows] = {name: [] for name in _FIELDS_BY_SECTION}
    section = None
    lines = text.split("\n")
    for line, content in enumerate(lines, 1):
        fields = _split_fields(content)
        if not any(fields) or fields[0].startswith("#"):
            continue
        if fields[0].upper().startswith(_HEADING):
            with located(f"line {line}"):
                section = choose(fields[0][len(_HEADING) :], _FIELDS_BY_SECTION, "section")
        elif section is None:
            raise InputError(f"line {line}: expected SECTION_HORIZON")
        else:
            sections[section].append((line, _checked_fields(fields, section, line)))
    for name in _REQUIRED_SECTIONS:
        if not sections[name]:
            raise InputError(
                f"line {len(lines)}: the file ends with no SECTION_{name}. Is it truncated?"
            )
    return sections


def _split_fields(content: str) -> list[str]:
    """Split at commas; or, as a spreadsheet may have saved it, at semicolons or tabs."""
    separator = "," if "," in content else "[;\t]"
    return [field.strip().strip('"') for field in re.split(separator, content.strip())]


def _checked_fields(fields: list[str], section: str, line: int) -> list[str]:
    """Return as many fields as the section has. Any beyond those must be empty."""
    expected = _FIELDS_BY_SECTION[section]
    if expected == _ANY_NUMBER:
        return fields
    if section == "SHIFTS":  # its last field, the shifts that may not follow, can be left out
        fields = [*fields, ""]
    if len(fields) < expected or any(fields[expected:]):
        raise InputError(f"line {line}: a row of SECTION_{section} has {expected} fields")
    return fields[:expected]


def _items(field: str) -> list[str]:
    return [item.strip() for item in field.split("|") if item.strip()]


def _unique_names(rows: _Rows) -> set[str]:
    """Return the rows' first fields, having checked that none is empty or repeated."""
    names: set[str] = set()
    for line, (name, *_) in rows:
        if name in names or not name:
            raise InputError(f"line {line}: the name '{name}' is empty or used twice")
        names.add(name)
    return names
