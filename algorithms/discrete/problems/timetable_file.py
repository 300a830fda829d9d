"""Reads ITC-2007 .ctt files, and the extended .ectt."""

import re

from algorithms.core.errors import InputError
from algorithms.discrete.problems.timetable import Course, Timetable
from algorithms.reading.remarks import with_caveats
from algorithms.reading.text import decode
from algorithms.reading.tokens import count, known

# Each section, the header entry that counts its rows, and its number of fields.
_SECTIONS = {
    "COURSES": ("COURSES", 5),
    "ROOMS": ("ROOMS", 2),
    "CURRICULA": ("CURRICULA", 0),
    "UNAVAILABILITY_CONSTRAINTS": ("CONSTRAINTS", 3),
}
# The extended format adds a field or two, which the rules of ITC-2007 do not use.
_EXTENDED = _SECTIONS | {
    "COURSES": ("COURSES", 6),
    "ROOMS": ("ROOMS", 3),
    "UNAVAILABILITY_CONSTRAINTS": ("UNAVAILABILITYCONSTRAINTS", 3),
    "ROOM_CONSTRAINTS": ("ROOMCONSTRAINTS", 2),
}
_MAX_SIZE = 20_000_000
Rows = list[tuple[int, list[str]]]


def read_ctt(data: bytes) -> Timetable:
    """Curriculum-based course timetabling, from ITC-2007."""
    text = decode(data)
    extended = re.search(r"(?im)^\s*(Min_Max_Daily_Lectures|RoomConstraints)\s*:", text)
    header, sections = _split(text, _EXTENDED if extended else _SECTIONS)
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
    curricula = {}
    for line, (name, *members) in sections["CURRICULA"]:
        if not members or count(members[0], line) != len(set(members[1:])):
            raise InputError(f"line {line}: a curriculum has a name, a count and that many courses")
        curricula[name] = [known(member, courses, "course", line) for member in members[1:]]
    for line, (name, day, period) in sections["UNAVAILABILITY_CONSTRAINTS"]:
        closed = courses[known(name, courses, "course", line)].unavailable
        closed.add((count(day, line, days), count(period, line, periods)))
        if len(closed) == days * periods:
            raise InputError(f"line {line}: this leaves no time at all for {name}")
    remark = (
        "it is scored by the rules of ITC-2007, without the extended format's further constraints"
    )
    return with_caveats(
        Timetable(days, periods, courses, rooms, curricula), [remark] * bool(extended)
    )


def _split(text: str, layout: dict[str, tuple[str, int]]) -> tuple[dict[str, int], dict[str, Rows]]:
    header: dict[str, int] = {}
    sections: dict[str, Rows] = {name: [] for name in layout}
    section, names, last = "", set[str](), 0
    for line, raw in enumerate(text.split("\n"), 1):
        if not (words := raw.split()):
            continue
        key, colon, value = (part.strip() for part in raw.upper().partition(":"))
        if key in ("END.", "END"):
            break
        last = line
        if key in layout and not value:
            section, names = key, set()
        elif not section and colon:
            header[key] = 0 if key in ("NAME", "MIN_MAX_DAILY_LECTURES") else count(value, line)
        elif not section or layout[section][1] not in (0, len(words)):
            wanted = (
                f"{layout[section][1]} fields in {section}"
                if section
                else "a header entry such as Days: 5"
            )
            raise InputError(f"line {line}: expected {wanted}")
        elif words[0] in names and not section.endswith("CONSTRAINTS"):
            raise InputError(f"line {line}: '{words[0]}' appears a second time")
        else:
            sections[section].append((line, words))
            names.add(words[0])
    for key in ("DAYS", "PERIODS_PER_DAY", *(key for key, _ in layout.values())):
        if key not in header:
            raise InputError(f"the header has no {key.capitalize()}. Is this a whole .ctt file?")
    for name, (key, _) in layout.items():
        if len(sections[name]) != header[key]:
            found = f"{name} has {len(sections[name])} rows, but the header says {header[key]}"
            raise InputError(f"line {last}: {found}. Is the file truncated?")
    return header, sections
