"""The [slurm] table of a sweep file."""

import re
from typing import Annotated, Any

from pydantic import AfterValidator, BeforeValidator, Field

from runner.plan.tables import Name, Table, Whole, listed

_TIME = re.compile(r"(?:(\d+)-)?(\d+)(?::(\d+))?(?::(\d+))?")
_MEMORY = re.compile(r"(\d+(?:\.\d+)?) *(?:([KMGT])i?B?)?", re.IGNORECASE)


def seconds_in(time: str) -> float | None:
    """Of a time as SLURM writes it; None for anything else, such as UNLIMITED."""
    if not (match := _TIME.fullmatch(time)):
        return None
    days, *parts = match.groups()
    given = [int(part) for part in parts if part]
    # A lone number is minutes, and two are minutes and seconds, unless days come first.
    units = (3600, 60, 1) if days or len(given) == 3 else (60, 1)
    return 86_400 * int(days or 0) + sum(n * unit for n, unit in zip(given, units, strict=False))


def _time(text: Any) -> Any:
    if seconds_in(text := str(text).strip()) is None:
        raise ValueError('should be as SLURM writes it: "30" minutes, "2:00:00" or "1-12:00:00"')
    return text


def _megabytes(text: Any) -> int:
    if not (match := _MEMORY.fullmatch(str(text).strip())):
        raise ValueError('should be a size such as "16G"')
    return round(float(match[1]) * 1024.0 ** ("KMGT".index((match[2] or "M").upper()) - 1))


def _option(text: str) -> str:
    if not text.startswith("-"):
        raise ValueError('should be an option of sbatch, such as "--qos=long"')
    return text


class Slurm(Table):
    jobs: Annotated[Whole, Field(ge=1, le=10_000)] = 10
    cpus: Annotated[Whole, Field(ge=1, le=4096)] | None = None
    time: Annotated[str, BeforeValidator(_time)] | None = None
    partition: Name | None = None
    account: Name | None = None
    memory: Annotated[int, BeforeValidator(_megabytes)] | None = None
    setup: Annotated[list[str], BeforeValidator(listed)] = []
    options: Annotated[list[Annotated[Name, AfterValidator(_option)]], BeforeValidator(listed)] = []
    host: Name | None = None
    """The driver's machine, by the name or address that the nodes reach it at."""
