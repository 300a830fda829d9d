"""The [[solvers]] entry of an external program."""

import os
import re
import shutil
from pathlib import Path
from typing import Annotated, Any

from pydantic import BeforeValidator, ByteSize, Field

from algorithms.core.errors import InputError, choose
from runner.identity.definitions import Definition
from runner.plan.assets import Assets
from runner.plan.files import find_files
from runner.plan.spec import Entry, validated
from runner.plan.tables import Name, Table, Whole, listed
from runner.programs.command import parameter_names, placeholders
from runner.programs.libraries import own_libraries
from runner.programs.reports import FIELDS

_LAUNCHERS = re.compile(
    r"(python|pypy|java|julia|node|perl|ruby|Rscript|dotnet|mono|(ba|da|z)?sh|g?awk|env|lua)[\d.]*"
)
"""These belong to the node they run on. What they are given to run is the program."""


def _not_one_string(value: Any) -> Any:
    if isinstance(value, str):
        raise ValueError(
            'should be a list of arguments, such as ["./solver", "{instance}"]; there is no shell'
        )
    return value


class MoreKeys(Table):
    exit_codes: dict[Whole, Name] = {}
    keep: Annotated[list[Name], BeforeValidator(listed)] = []


class ProgramEntry(Entry):
    command: Annotated[list[str], Field(min_length=1), BeforeValidator(_not_one_string)]
    pattern: Annotated[list[str], BeforeValidator(listed)] = []
    files: Annotated[list[Name], BeforeValidator(listed)] = []
    defaults: dict[str, Any] = {}
    first_index: Whole = 0
    exit_codes: Annotated[list[Whole], BeforeValidator(listed)] = [0]
    log_limit: ByteSize = ByteSize(100_000_000)

    _more: MoreKeys

    @classmethod
    def of(cls, given: dict[str, Any]) -> "ProgramEntry":
        spelled = {key.lower().replace("-", "_"): key for key in given}
        given, more = dict(given), {}
        if isinstance(given.get(spelled.get("exit_codes", "")), dict):
            more["exit_codes"] = given.pop(spelled["exit_codes"])
        entry = validated(cls, given)
        if "keep" in spelled and "keep" not in parameter_names(entry.command) and entry.model_extra:
            more["keep"] = entry.model_extra.pop(spelled["keep"])
        entry._more = validated(MoreKeys, more)
        return entry

    def definition(self, folder: Path, assets: Assets) -> Definition:
        for pattern in self.pattern:
            _check_pattern(pattern)
        for name in self.defaults:
            choose(name, parameter_names(self.command), "placeholder")
        files: dict[str, str] = {}
        shipped: list[Path] = []

        def ship(path: Path) -> str:
            """Returns its name in a run's working folder."""
            shipped.append(path)
            name = os.path.relpath(path, folder)
            name, key = path.name if name.startswith("../") else name, assets.add_file(path)
            if files.setdefault(name, key) != key:
                raise InputError(f"two different files are called {name}")
            return f"./{name}"

        command, origin = list(self.command), None
        if placeholders(command[:1]):
            raise InputError(
                "the program's own name cannot hold a placeholder; write an entry for each"
            )
        if not _LAUNCHERS.fullmatch(Path(command[0]).name):
            origin = _executable(command[0], folder)
            command[0] = ship(origin)
        elif "/" in command[0]:
            command[0] = os.path.abspath(folder / Path(command[0]).expanduser())
        for place, argument in enumerate(command[1:], 1):
            flag, _, value = (
                argument.rpartition("=") if argument.startswith("-") else ("", "", argument)
            )
            is_script = not files and not flag
            # Any other absolute path may be one that the program writes to.
            if (is_script or not os.path.isabs(value)) and os.path.isfile(folder / value):
                command[place] = f"{flag}={ship(folder / value)}" if flag else ship(folder / value)
        for pattern in self.files:
            for path in find_files(pattern, folder):
                ship(path)
        meanings = {str(code): word.lower() for code, word in self._more.exit_codes.items()}
        linked = own_libraries(shipped)
        more = {
            "meanings": meanings,
            "keep": self._more.keep,
            "libraries": {Path(path).name: digest for path, digest in linked.items()},
            "linked": linked,
        }
        return {key: value for key, value in more.items() if value} | {
            "command": command,
            "files": files,
            "origin": origin and os.path.abspath(origin),
            "patterns": self.pattern,
            "first_index": self.first_index,
            "exit_codes": self.exit_codes,
            "log_limit": int(self.log_limit),
        }


def _executable(word: str, folder: Path) -> Path:
    if "/" in word or (folder / word).is_file():
        return find_files(word, folder)[0]
    if found := shutil.which(word):
        return Path(found)
    raise InputError(f"there is no program '{word}' beside the sweep file or on the PATH")


def _check_pattern(pattern: str) -> None:
    try:
        compiled = re.compile(pattern)
    except re.error as error:
        raise InputError(f"the pattern '{pattern}' is not a regular expression: {error}") from None
    if not compiled.groups:
        raise InputError(
            f"the pattern '{pattern}' needs a group round the value, as in 'cost (\\S+)'"
        )
    if unknown := {n for n in compiled.groupindex if not n.startswith("info_")} - set(FIELDS):
        raise InputError(
            f"a pattern's groups are named {', '.join(FIELDS)} or info_NAME, not {unknown.pop()}"
        )
