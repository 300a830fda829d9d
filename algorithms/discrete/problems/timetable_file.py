"""Reads ITC-2007 .ctt files, and the extended .ectt.

A file begins with a header of entries such as `Days: 5`, some of which count the rows of a section.
The sections follow, each a heading such as `COURSES:` and rows of blank-separated fields.
"""

import re
from typing import NamedTuple

from algorithms.core.errors import InputError
from algorithms.discrete.problems.timetable import Course, Timetable
from algorithms.reading.remarks import add_caveats
from algorithms.reading.text import decode
from algorithms.reading.tokens import count, known


class _Section(NamedTuple):
    counted_by: str
    """The header entry that gives its number of rows."""
    fields: int | None
    """The fields in a row; None for any number."""


_STANDARD = {
    "COURSES": _Section("COURSES", 5),
    "ROOMS": _Section("ROOMS", 2),
    "CURRICULA": _Section("CURRICULA", None),
    "UNAVAILABILITY_CONSTRAINTS": _Section("CONSTRAINTS", 3),
}
# The extended format adds a field or two, which the rules of ITC-2007 do not use.
_EXTENDED = _STANDARD | {
    "COURSES": _Section("COURSES", 6),
    "ROOMS": _Section("ROOMS", 3),
    "UNAVAILABILITY_CONSTRAINTS": _Section("UNAVAILABILITYCONSTRAINTS", 3),
    "ROOM_CONSTRAINTS": _Section("ROOMCONSTRAINTS", 2),
}
_EXTENDED_ENTRY = re.compile(r"(?im)^\s*(Min_Max_Daily_Lectures|RoomConstraints)\s*:")
_EXTENDED_CAVEAT = (
    "it is scored by the rules of ITC-2007, without the extended format's further constraints"
)
_UNUSED_ENTRIES = ("NAME", "MIN_MAX_DAILY_LECTURES")
_MAX_SIZE = 20_000_000
"""The limit on lectures x rooms x times, which is the number of ways to place one of the
lectures."""

_Rows = list[tuple[int, list[str]]]
"""Each row's line number and fields."""


def read_ctt(data: bytes) -> Timetable:
    """Curriculum-based course timetabling, from ITC-2007."""
    text = decode(data)
    is_extended = _EXTENDED_ENTRY.search(text) is not None
    header, sections = _split(text, _EXTENDED if is_extended else _STANDARD)
    days, periods = header["DAYS"], header["PERIODS_PER_DAY"]
    courses = {}
    for line, (name, teacher, lectures, min_days, students, *_) in sections["COURSES"]:
        courses[name] = Course(
            teacher, count(lectures, line), count(min_days, line), count(students, line), set()
        )
    rooms = {name: count(seats, line) for line, (name, seats, *_) in sections["ROOMS"]}
    size = days * periods * len(rooms) * sum(course.lectures for course in courses.values())
    if not 0 < size <= _MAX_SIZE:
        raise InputError(f"lectures x rooms x times is {size:,}; the limit is 1 to {_MAX_SIZE:,}")
    curricula = _read_curricula(sections["CURRICULA"], courses)
    for line, (name, day, period) in sections["UNAVAILABILITY_CONSTRAINTS"]:
        unavailable = courses[known(name, courses, "course", line)].unavailable
        unavailable.add((count(day, line, days), count(period, line, periods)))
        if len(unavailable) == days * periods:
            raise InputError(f"line {line}: this leaves no time at all for {name}")
    caveats = [_EXTENDED_CAVEAT] if is_extended else []
    return add_caveats(Timetable(days, periods, courses, rooms, curricula), caveats)


def _read_curricula(rows: _Rows, courses: dict[str, Course]) -> dict[str, list[str]]:
    curricula = {}
    for line, fields in rows:
        name, members = fields[0], fields[2:]
        if len(fields) < 2 or count(fields[1], line) != len(set(members)):
            raise InputError(f"line {line}: a curriculum has a name, a count and that many courses")
        curricula[name] = [known(member, courses, "course", line) for member in members]
    return curricula


def _split(text: str, layout: dict[str, _Section]) -> tuple[dict[str, int], dict[str, _Rows]]:
    """Return the header's numbers and each section's rows, having checked one against the other."""
    header: dict[str, int] = {}
    sections: dict[str, _Rows] = {name: [] for name in layout}
    section = None
    names: set[str] = set()  # the first fields of this section's rows
    last_line = 0
    for line, content in enumerate(text.split("\n"), 1):
        fields = content.split()
        if not fields:
            continue
        key, colon, value = (part.strip() for part in content.upper().partition(":"))
        if key in ("END.", "END"):
            break
        last_line = line
        if key in layout and not value:
            section = key
            names = set()
        elif section:
            _check_row(fields, section, layout[section], names, line)
            sections[section].append((line, fields))
            names.add(fields[0])
        elif not colon:
            raise InputError(f"line {line}: expected a header entry such as Days: 5")
        elif key not in _UNUSED_ENTRIES:
            header[key] = count(value, line)
    _check_counts(header, sections, layout, last_line)
    return header, sections


def _check_row(fields: list[str], name: str, section: _Section, seen: set[str], line: int) -> None:
    if section.fields is not None and len(fields) != section.fields:
        raise InputError(f"line {line}: expected {section.fields} fields in {name}")
    if fields[0] in seen and not name.endswith("CONSTRAINTS"):
        raise InputError(f"line {line}: '{fields[0]}' appears a second time")


def _check_counts(
    header: dict[str, int], sections: dict[str, _Rows], layout: dict[str, _Section], last_line: int
) -> None:
    for key in ("DAYS", "PERIODS_PER_DAY", *(section.counted_by for section in layout.values())):
        if key not in header:
            raise InputError(f"the header has no {key.capitalize()}. Is this a whole .ctt file?")
    for name, section in layout.items():
        found, stated = len(sections[name]), header[section.counted_by]
        if found != stated:
            raise InputError(
                f"line {last_line}: {name} has {found} rows, but the header says {stated}. "
                "Is the file truncated?"
            )
