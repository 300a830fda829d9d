"""The [slurm] table of a sweep file, and SLURM's ways of writing times and sizes."""

import re
import shlex
from collections.abc import Sequence
from typing import Annotated, Any

from pydantic import AfterValidator, BeforeValidator, Field

from runner.plan.sweep_file.tables import Name, OneOrMore, Real, Table, Whole

_TIME = re.compile(r"(?:(\d+)-)?(\d+)(?::(\d+))?(?::(\d+))?")
_MEMORY = re.compile(r"(?P<amount>\d+(?:\.\d+)?) *(?:(?P<unit>[KMGT])i?B?)?", re.IGNORECASE)
_MEGABYTES_IN = {"K": 1 / 1024, "M": 1, "G": 1024, "T": 1024**2}
_DAY, _HOUR, _MINUTE = 86_400, 3600, 60


def seconds_in(time: str) -> float | None:
    """Return the seconds in a time as SLURM writes it, or None for other text, such as UNLIMITED."""
    match = _TIME.fullmatch(time)
    if not match:
        return None
    days, *parts = match.groups()
    numbers = [int(part) for part in parts if part]
    # A lone number is minutes, and two are minutes and seconds, unless days come first.
    units = (_HOUR, _MINUTE, 1) if days or len(numbers) == 3 else (_MINUTE, 1)
    within_day = sum(number * unit for number, unit in zip(numbers, units, strict=False))
    return _DAY * int(days or 0) + within_day


def words_of(options: Sequence[str]) -> list[str]:
    """Return options of sbatch as the words of a command line. Each is read as an #SBATCH line is."""
    return [word for option in options for word in shlex.split(option, comments=True)]


def value_of(options: Sequence[str], *spellings: str) -> str | None:
    """Return the last value that `options` give the option with these `spellings`, or None.

    Examples:
        >>> value_of(["--job-name=a", "--qos long", "-Jb"], "--job-name", "-J")
        'b'
    """
    words = words_of(options)
    value = None
    for word, following in zip(words, [*words[1:], ""], strict=False):
        for spelling in spellings:
            prefix = f"{spelling}=" if spelling.startswith("--") else spelling
            if word == spelling:
                value = following
            elif word.startswith(prefix):
                value = word.removeprefix(prefix)
    return value


def _time(value: Any) -> str:
    text = str(value).strip()
    if seconds_in(text) is None:
        raise ValueError('should be as SLURM writes it: "30" minutes, "2:00:00" or "1-12:00:00"')
    return text


def _megabytes(value: Any) -> int:
    match = _MEMORY.fullmatch(str(value).strip())
    if not match:
        raise ValueError('should be a size such as "16G"')
    unit = (match["unit"] or "M").upper()
    return round(float(match["amount"]) * _MEGABYTES_IN[unit])


def _option(text: str) -> str:
    if not text.startswith("-"):
        raise ValueError('should be an option of sbatch, such as "--qos=long"')
    try:
        words_of([text])
    except ValueError:
        raise ValueError("has a quotation mark or backslash that is not closed") from None
    return text


class Slurm(Table):
    """The [slurm] table: the batch jobs that workers run in under `--slurm`."""

    jobs: Annotated[Whole, Field(ge=1, le=10_000)] = 10
    """The most jobs at once."""
    cpus: Annotated[Whole, Field(ge=1, le=4096)] | None = None
    """The CPUs of a job, which makes as many runs at once as fit; by default one run's."""
    time: Annotated[str, BeforeValidator(_time)] | None = None
    """A job's time limit as `sbatch` takes it, such as `"2:00:00"`; by default the partition's."""
    partition: Name | None = None
    """The partition that jobs are submitted to."""
    account: Name | None = None
    """The account that jobs are charged to."""
    memory: Annotated[int, BeforeValidator(_megabytes)] | None = None
    """A job's memory, such as `"16G"`, where a bare number is megabytes."""
    setup: Annotated[list[str], OneOrMore] = []
    """Shell lines that a job runs first, such as `"module load gcc"`."""
    options: Annotated[list[Annotated[Name, AfterValidator(_option)]], OneOrMore] = []
    """More options of `sbatch`, such as `"--qos=long"`."""
    host: Name | None = None
    """The name or address at which the nodes reach the machine that drives the sweep."""
    patience: Annotated[Real, Field(ge=0)] = 600
    """The seconds for which `sbatch` or `squeue` may keep failing before the sweep stops."""
