"""Reads the text format of Curtois and Qu's rostering instances."""

import re
from collections.abc import Collection

from algorithms.core.errors import InputError, choose, located
from algorithms.discrete.problems.nurse import Cover, Employee, Roster, Shift
from algorithms.reading.text import decode
from algorithms.reading.tokens import count, known

_FIELDS = {
    "HORIZON": 1,
    "SHIFTS": 3,
    "STAFF": 8,
    "DAYS_OFF": 0,  # any number
    "SHIFT_ON_REQUESTS": 4,
    "SHIFT_OFF_REQUESTS": 4,
    "COVER": 5,
}
_MAX_DAYS = 3_660
Rows = list[tuple[int, list[str]]]


def read_nurse(data: bytes) -> Roster:
    """Nurse rostering, in the text format of Curtois and Qu."""
    sections = _sections(decode(data))
    line, (word,) = sections["HORIZON"][0]
    if not 1 <= (days := count(word, line)) <= _MAX_DAYS:
        raise InputError(f"line {line}: the horizon must be 1 to {_MAX_DAYS:,} days")
    names = _unique(sections["SHIFTS"])
    shifts = {
        name: Shift(
            count(minutes, line), frozenset(known(w, names, "shift", line) for w in _items(banned))
        )
        for line, (name, minutes, banned) in sections["SHIFTS"]
    }
    _unique(sections["STAFF"])
    staff = {}
    for line, (name, limits, *rest) in sections["STAFF"]:
        pairs = (item.partition("=") for item in _items(limits))
        most = {known(shift.strip(), names, "shift", line): count(n, line) for shift, _, n in pairs}
        staff[name] = Employee(name, most, *(count(word, line) for word in rest))  # type: ignore[arg-type]
    for line, (name, *off) in sections.get("DAYS_OFF", []):
        staff[known(name, staff, "employee", line)].days_off.update(
            count(d, line, days) for d in off if d
        )
    for wanted, section in ((True, "SHIFT_ON_REQUESTS"), (False, "SHIFT_OFF_REQUESTS")):
        for line, (name, day, shift, weight) in sections.get(section, []):
            request = (
                count(day, line, days),
                known(shift, names, "shift", line),
                wanted,
                count(weight, line),
            )
            staff[known(name, staff, "employee", line)].requests.append(request)
    cover = [
        Cover(
            count(day, line, days),
            known(shift, names, "shift", line),
            *(count(word, line) for word in rest),
        )
        for line, (day, shift, *rest) in sections["COVER"]
    ]
    if lacking := set(range(days)) - {row.day for row in cover}:
        raise InputError(
            f"line {sections['COVER'][-1][0]}: day {min(lacking)} has no cover. Is the file truncated?"
        )
    return Roster(days, shifts, list(staff.values()), cover)


def _sections(text: str) -> dict[str, Rows]:
    if text.lstrip().startswith("<"):
        raise InputError(
            "this is the XML (.ros) format, a richer model; only the text format is read"
        )
    sections: dict[str, Rows] = {}
    name, line = "", 0
    for line, raw in enumerate(text.split("\n"), 1):
        cells = [
            cell.strip().strip('"')
            for cell in re.split("[,;\t]" if "," not in raw else ",", raw.strip())
        ]
        if not any(cells) or cells[0].startswith("#"):
            continue
        if cells[0].upper().startswith("SECTION_"):
            with located(f"line {line}"):
                name = choose(cells[0][8:], _FIELDS, "section")
            sections.setdefault(name, [])
            continue
        if not name:
            raise InputError(f"line {line}: expected SECTION_HORIZON")
        if width := _FIELDS[name]:
            cells += [""] * (name == "SHIFTS")
            if len(cells) < width or any(cells[width:]):
                raise InputError(f"line {line}: a row of SECTION_{name} has {width} fields")
        sections[name].append((line, cells[: width or None]))
    for needed in ("HORIZON", "SHIFTS", "STAFF", "COVER"):
        if not sections.get(needed):
            raise InputError(
                f"line {line}: the file ends with no SECTION_{needed}. Is it truncated?"
            )
    return sections


def _items(cell: str) -> list[str]:
    return [item.strip() for item in cell.split("|") if item.strip()]


def _unique(rows: Rows) -> Collection[str]:
    names: set[str] = set()
    for line, (name, *_) in rows:
        if name in names or not name:
            raise InputError(f"line {line}: the name '{name}' is empty or used twice")
        names.add(name)
    return names
