"""The keys of a [[solvers]] entry that runs an external program.

An entry is such a program if it has a `command`. A placeholder is a name in braces in that
command, such as `{seed}`. `solvers/programs.py` makes a definition of these keys.
"""

from typing import Annotated, Any

from pydantic import BeforeValidator, ByteSize, Field

from runner.plan.sweep_file.tables import Entry, Name, OneOrMore, Table, Whole, validated
from runner.programs.command import parameter_names


def _not_one_string(value: Any) -> Any:
    if isinstance(value, str):
        raise ValueError(
            'should be a list of arguments, such as ["./solver", "{instance}"]; there is no shell'
        )
    return value


class OutputKeys(Table):
    """The keys of a program's entry that cannot be told by their names alone.

    `exit_codes` belongs here only if it is a table, and `keep` only if it is no placeholder.
    """

    exit_codes: dict[Whole, Name] = {}
    """What each exit code means, such as `{ 10 = "sat", 20 = "unsat" }`."""
    keep: Annotated[list[Name], OneOrMore] = []
    """The paths or globs, in the program's working folder, of files to store with the run."""


class ProgramEntry(Entry):
    """The keys of an external program. Any other key gives the values of a placeholder."""

    command: Annotated[list[str], Field(min_length=1), BeforeValidator(_not_one_string)]
    """The program and its arguments as a list, with placeholders such as `{instance}` and `{seed}`."""
    pattern: Annotated[list[str], OneOrMore] = []
    """Regular expressions that find the results in the output of a program that prints no JSON."""
    files: Annotated[list[Name], OneOrMore] = []
    """The paths or globs of more files that the program needs."""
    defaults: dict[str, Any] = {}
    """The defaults of the program's parameters, which a tuning's winner is tested against."""
    first_index: Whole = 0
    """The number that the program's solutions count from, such as 1 for TSPLIB's cities."""
    exit_codes: Annotated[list[Whole], OneOrMore] = [0]
    """The exit codes that mean success, or a table of what each means, such as `{ 10 = "sat" }`."""
    log_limit: ByteSize = ByteSize(100_000_000)
    """The most that the program may print, such as `"100MB"`."""

    _output_keys: OutputKeys

    @classmethod
    def of(cls, given: dict[str, Any]) -> "ProgramEntry":
        """Return the program that an entry's `given` keys describe, or raise InputError."""
        as_written = {key.lower().replace("-", "_"): key for key in given}
        given = dict(given)
        output_keys = {}
        if "exit_codes" in as_written and isinstance(given[as_written["exit_codes"]], dict):
            output_keys["exit_codes"] = given.pop(as_written["exit_codes"])
        entry = validated(cls, given)
        keep_is_ours = "keep" in as_written and "keep" not in parameter_names(entry.command)
        if keep_is_ours and entry.model_extra:
            output_keys["keep"] = entry.model_extra.pop(as_written["keep"])
        entry._output_keys = validated(OutputKeys, output_keys)
        return entry

    @property
    def output_keys(self) -> OutputKeys:
        """The meanings of the exit codes, and the files to keep."""
        return self._output_keys
